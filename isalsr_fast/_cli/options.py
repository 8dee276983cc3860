"""The options of the commands that read files. Nothing here may load NumPy or Numba."""

import argparse
import re
from collections.abc import Callable
from functools import partial
from typing import Any

from isalsr_fast._base.metrics import METRICS
from isalsr_fast._cli import descriptions
from isalsr_fast._cli.console import COMMAND_NAME
from isalsr_fast._cli.option_values import (
    encoding_name,
    name_list,
    number_list,
    parameter_names,
    whole_number,
)
from isalsr_fast._files.formats import FORMATS, STANDARD_STREAM
from isalsr_fast._kernels.base.limits import MAX_VARS

METHODS = ("pruned", "exhaustive", "fast", "wl")
DIALECTS = ("math", "pysr", "operon", "gplearn", "deap", "bingo")
OPERATOR_SETS = ("ieee", "protected", "reference", "gplearn", "deap", "bingo")
LOCAL_CLUSTER = "local"
COMMAND_TERMS = {  # for a Hint
    "dialect": "--dialect {}",
    "variables": "--variables",
    "define": "--define",
    "count_from": "--count-from ",  # the hint adds the number
}

_MAX_DIGITS = 17  # tell any two floats apart


def spell_option(name: str) -> str:
    """The flag for an argument of the library."""
    return "--" + name.replace("_", "-")


def _add_language(add: Callable[..., Any]) -> None:
    add(
        "--vars",
        type=whole_number(1, MAX_VARS),
        metavar="M",
        help="the number of variables; without --dialect, the rows are IsalSR strings",
    )
    add("--dialect", choices=DIALECTS, help="how formulas are written (default: math)")
    add(
        "--variables",
        type=name_list,
        metavar="A,B",
        help="the variables' names, in order (default: those that the formulas use)",
    )
    add(
        "--parameters",
        type=parameter_names,
        default=(),
        metavar="A,B",
        help="names that are constants",
    )
    add(
        "--define",
        action="append",
        default=[],
        metavar="'F(A) = ...'",
        help="a function of your own, such as 'lorentz(a) = 1/(1 + a^2)'; give it once for each",
    )
    add(
        "--count-from",
        type=int,
        choices=(0, 1),
        help="the number of the first column in x1 or x[1] (default: the dialect's)",
    )
    add("--tie-constants", action="store_true", help="equal numbers in a formula are one node")
    add(
        "--operators",
        choices=OPERATOR_SETS,
        help="the operator set (default: the dialect's; protected for strings)",
    )


def _add_input(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("input").add_argument
    _add_language(add)
    add("--column", metavar="NAME", help="the candidates' column (default: the obvious one)")
    add(
        "--parameter-values",
        metavar="COLUMN",
        help="the column with each formula's values of t0, t1... or of --parameters, as in 2.5;-1",
    )
    add("--input-format", choices=FORMATS, help="(default: by the file's name or first lines)")
    add(
        "--no-header",
        action="store_true",
        help="take a table's first row for a header only if it names a column that is looked for",
    )
    add("--encoding", type=encoding_name, help="of a file that is not Unicode, such as cp1251")
    add(
        "--on-error",
        choices=("stop", "skip", "keep"),
        default="stop",
        help="at a bad row: stop, leave it out, or keep it marked (default: stop)",
    )


def _add_search(add: Callable[..., Any], method: str | None) -> None:
    add("--method", choices=METHODS, default=method, help="of canonical strings (default: pruned)")
    add("--budget", type=whole_number(0), metavar="STEPS", help="of the search for one string")
    add(
        "--normalize",
        action=argparse.BooleanOptionalAction,
        help="write each DAG in its normal form (the default), or with every edge as it was built",
    )


def _add_output(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("output")
    add = group.add_argument
    add(
        "-o",
        "--output",
        default=STANDARD_STREAM,
        metavar="FILE",
        help="a table keeps all columns: .csv, .tsv, .jsonl or .parquet, with or without .gz "
        "(default: plain lines on standard output)",
    )
    add("--format", choices=FORMATS, help="of the output (default: by the file's name)")
    _add_search(add, None)
    add("--simplify", action="store_true", help="simplify each candidate first: x + x is 2*x")
    add(
        "--for-fitting",
        action="store_true",
        help="simplify to the fewest free constants, as --simplify does with --fit",
    )
    ignore = partial(group.add_mutually_exclusive_group().add_argument, action="store_true")
    ignore(
        "--ignore-constants",
        help="keys ignore the values of constants, and plain canonical strings go without them",
    )
    ignore(
        "--ignore-free-constants",
        help="the same for constants that fitting would change: 2*x^2 is 3*x^2, but not 2*x^3",
    )
    add("-q", "--quiet", action="store_true", help="no progress bar and no summary")


def _add_running(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("running").add_argument
    add("--workers", type=whole_number(1), metavar="N", help="cores to use (default: all)")
    add(
        "--scheduler",
        metavar="ADDRESS",
        help=f"run on Parquet input with a Dask cluster; '{LOCAL_CLUSTER}' starts one here",
    )


def _add_parser(
    subparsers: Any, name: str, operands: str, summary: str, text: str
) -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = subparsers.add_parser(
        name,
        help=summary,
        description=text,
        usage=f"{COMMAND_NAME} {name} {operands} [options]",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    return parser


def _add_command(
    subparsers: Any, name: str, summary: str, text: str, operands: str = "FILE"
) -> argparse.ArgumentParser:
    parser = _add_parser(subparsers, name, operands, summary, text)
    parser.add_argument(
        "file",
        metavar="FILE",
        help="candidates as plain lines, CSV, TSV, JSON Lines, Parquet or .xlsx, gzipped or not; "
        "a folder of Parquet files; or - for standard input",
    )
    _add_input(parser)
    _add_output(parser)
    _add_running(parser)
    return parser


def _add_digits(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--digits",
        type=whole_number(1, _MAX_DIGITS),
        metavar="N",
        help="round printed numbers to N digits (default: keep every bit)",
    )


def _add_show(subparsers: Any) -> None:
    parser = _add_parser(
        subparsers, "show", "[--] TEXT", "explain one string or formula", descriptions.SHOW
    )
    add = parser.add_argument
    add("text", metavar="TEXT", help="a formula, or with --vars an IsalSR string")
    _add_language(add)
    add("--constants", type=number_list, metavar="A,B", help="a string's constants (default: 1)")
    add(
        "--parameter-values",
        type=number_list,
        metavar="A,B",
        help="of t0, t1... or of --parameters",
    )
    _add_search(add, "pruned")
    add("--trace", action="store_true", help="each step of S2D on a string, or D2S on a formula")
    add("-o", "--output", metavar="FILE", help="draw the DAG, or the trace: .png, .svg or .pdf")
    # What argparse takes for a negative number is no option to it, and so -x*y is none.
    parser._negative_number_matcher = re.compile("-[^-]")


def _add_decimal(parser: argparse.ArgumentParser, of: str) -> None:
    parser.add_argument(
        "--decimal", choices=(".", ","), metavar="MARK", help=f"of {of}, if that is unclear: . or ,"
    )


def _add_samples(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("data", metavar="DATA", help="a row of numbers for each sample: any table, or .npy")
    add("--target", metavar="NAME", help="the column to predict (default: one named y or target)")
    add(
        "--data-columns",
        type=name_list,
        metavar="A,B",
        help="names for the columns of DATA, in order; an empty name leaves a column out",
    )
    add("--drop-missing", action="store_true", help="leave out samples that lack a value in use")
    _add_decimal(parser, "DATA")


def _add_search_command(subparsers: Any) -> None:
    parser = _add_parser(
        subparsers, "search", "DATA", "find a formula for a data table", descriptions.SEARCH
    )
    _add_samples(parser)
    add = parser.add_argument
    add(
        "--variables",
        type=name_list,
        metavar="A,B",
        help="the columns to use (default: all others)",
    )
    add("--weights", metavar="NAME", help="a column with the weights of the squared errors")
    add("--no-header", action="store_true", help="the first row is a sample")
    add("--encoding", type=encoding_name, help="of a file that is not Unicode, such as cp1251")
    add = parser.add_argument_group("search").add_argument
    add(
        "--operators",
        type=name_list,
        metavar="A,B",
        help="(default: add,sub,mul,div,pow,sqrt,exp,log,sin,cos)",
    )
    add("--max-size", type=whole_number(1), default=30, metavar="N", help="symbols (default: 30)")
    add("--max-time", type=float, metavar="SECONDS", help="without compiling (default: 10)")
    add(
        "--max-evaluations",
        type=whole_number(1),
        metavar="N",
        help="candidates to try on one core, instead of a time; with --seed the run repeats",
    )
    add("--seed", type=whole_number(0), metavar="N", help="(default: a new one)")
    add("--workers", type=whole_number(1), metavar="N", help="cores to use (default: all)")
    add = parser.add_argument_group("output").add_argument
    add(
        "-o",
        "--output",
        default=STANDARD_STREAM,
        metavar="FILE",
        help=".csv, .tsv, .jsonl or .parquet (default: TSV on standard output)",
    )
    add("--format", choices=FORMATS, help="of the output (default: by the file's name)")
    add("-q", "--quiet", action="store_true", help="no progress bar and no summary")
    _add_digits(parser)


def add_parsers(subparsers: Any) -> None:
    _add_command(subparsers, "canonicalize", "print canonical strings", descriptions.CANONICALIZE)

    unique = _add_command(subparsers, "unique", "drop repeated expressions", descriptions.UNIQUE)
    unique.add_argument("--counts", action="store_true", help="say how often each one occurs")
    unique.add_argument(
        "--best", metavar="COLUMN", help="keep the row that is least in this column, not the first"
    )
    unique.add_argument("--greatest", action="store_true", help="with --best, the greatest is best")
    _add_decimal(unique, "the --best column")

    convert = _add_command(
        subparsers, "convert", "formulas to strings, and back", descriptions.CONVERT
    )
    convert.add_argument(
        "--to", choices=("strings", "formulas", "latex"), help="(default: what FILE does not hold)"
    )
    _add_digits(convert)

    score = _add_command(
        subparsers, "score", "rank candidates on a data table", descriptions.SCORE, "FILE DATA"
    )
    _add_samples(score)
    add = score.add_argument
    add("--metric", choices=METRICS, default="mse", help="(default: mse)")
    add("--fit", action="store_true", help="fit each candidate's constants first")
    add("--top", type=whole_number(1), metavar="N", help="keep only the best N (default: all)")
    _add_digits(score)

    _add_search_command(subparsers)
    _add_show(subparsers)
