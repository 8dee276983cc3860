"""Decides, from the options and a table's first rows, which column is read and as what."""

import argparse
import re
from collections.abc import Sequence
from typing import Any

from isalsr_fast._base.errors import InputError
from isalsr_fast._cli.options import spell_option
from isalsr_fast._dags.variables import list_names
from isalsr_fast._files import results
from isalsr_fast._files.candidates import FOR_FORMULAS, Reading, make_reading
from isalsr_fast._files.guessing import look_like_formulas, look_like_strings
from isalsr_fast._files.layouts import Sought
from isalsr_fast._files.lines import TEXT, LinesTable
from isalsr_fast._files.table import Table, find_column, find_columns

_FORMULA_NAMES = ("formula", "equation", "expression", "expr")
_STRING_NAMES = ("string", "isalsr", "isalsr_string")
_OTHER_NAMES = ("candidate", "program", "individual", "model")
_MOST_COLUMNS_LISTED = 40


def _with_plurals(names: Sequence[str]) -> list[str]:
    return [*names, *(f"{name}s" for name in names)]


def seek_candidates(args: argparse.Namespace) -> Sought:
    known = _with_plurals(_FORMULA_NAMES + _STRING_NAMES + _OTHER_NAMES)
    return Sought([args.column, *known] if args.column else known, no_header=args.no_header)


def list_columns(table: Table) -> str:
    return f"Its columns are {list_names(table.names, _MOST_COLUMNS_LISTED)}"


def find_named(table: Table, given: str) -> str:
    """The column that an option names."""
    column = find_column(table.names, given)
    if column is None:
        listed = "It has no header" if isinstance(table, LinesTable) else list_columns(table)
        raise InputError(f"{table.name} has no column named {given!r}. {listed}")
    table.check_single(column)
    return column


def _obvious_columns(table: Table, strings: bool) -> list[str]:
    """The columns of the first rule that finds any."""
    if results.is_ours(table.names) and not strings and results.FORMULA in table.names:
        return [results.FORMULA]
    ranked = [_STRING_NAMES, _FORMULA_NAMES] if strings else [_FORMULA_NAMES, _STRING_NAMES]
    for names in ranked:
        if found := find_columns(table.names, _with_plurals(names)):
            return found
    found = [name for name in table.names if look_like_strings(table.sample[name])]
    if not strings:
        found += [name for name in table.names if look_like_formulas(table.sample[name])]
    named = find_columns(found or table.names, _with_plurals(_OTHER_NAMES))
    return named if named and (found or len(table.names) == 1) else found


def _choose_column(table: Table, given: str | None, strings: bool) -> str:
    if isinstance(table, LinesTable):
        if given and table.sample[TEXT]:
            raise InputError(f"{table.name} has no header with a column named {given!r}")
        return TEXT
    if given:
        return find_named(table, given)
    found = _obvious_columns(table, strings)
    if len(found) == 1:
        return found[0]
    doubt = f"each of {list_names(found)} could" if found else "no column seems to"
    raise InputError(
        f"{table.name}: {doubt} hold the candidates; choose one with --column. "
        f"{list_columns(table)}"
    )


def _are_strings(args: argparse.Namespace, column: str, cells: Sequence[str]) -> bool:
    if args.dialect or args.vars:
        return not args.dialect
    if find_columns([column], _with_plurals(_STRING_NAMES)) and not look_like_formulas(cells):
        return True
    # `v*c` is a string too, but not to someone who has declared v and c.
    words = set(re.findall(r"\w+", " ".join(cells)))
    return look_like_strings(cells) and not words <= set(args.variables or ())


def choose_reading(args: argparse.Namespace, table: Table) -> Reading:
    expect_strings = not args.dialect and bool(args.vars or table.record)
    column = _choose_column(table, args.column, expect_strings)
    table.check_single(column)
    return choose_language(args, table, column)


def choose_language(args: argparse.Namespace, table: Table, column: str) -> Reading:
    """The column's reading, whose variables are None if they must be learned from the formulas."""
    if args.vars and args.variables and args.vars != len(args.variables):
        raise InputError(f"--vars is {args.vars}, but --variables names {len(args.variables)}")
    options: Any = {name: getattr(args, name, None) for name in ("variables", *FOR_FORMULAS)}
    if args.parameter_values:
        options["parameter_values"] = find_named(table, args.parameter_values)
    if _are_strings(args, column, table.sample[column]):
        options["n_vars"] = _count_variables(args, table)
        options["variables"] = _name_variables(args, table)
        options["operators"] = args.operators or table.record.get("operators")
    else:
        options |= {"n_vars": args.vars, "dialect": args.dialect or "math"}
        options["operators"] = args.operators
    return make_reading(column, table.names, options, spell_option)


def advise_on_language(table: Table, reading: Reading) -> list[str]:
    if reading.dialect is None and look_like_formulas(table.sample[reading.column]):
        return ["With --vars the candidates are IsalSR strings. For formulas, add --dialect."]
    return []


def _count_variables(args: argparse.Namespace, table: Table) -> int:
    counts = {
        "--vars is": args.vars,
        "--variables names": args.variables and len(args.variables),
        f"the number of variables that {table.name} records is": table.record
        and len(table.record["variables"]),
    }
    given = {source: number for source, number in counts.items() if number}
    if len(set(given.values())) > 1:
        raise InputError(", but ".join(f"{source} {number}" for source, number in given.items()))
    if given:
        return int(next(iter(given.values())))
    n_vars_column = find_column(table.names, "n_vars")
    listed = table.sample[n_vars_column] if n_vars_column else []
    if listed and (first := listed[0].removesuffix(".0")).isdecimal():
        return int(first)
    raise InputError(
        f"{table.name} seems to hold IsalSR strings: give their number of variables with --vars. "
        "If they are formulas, pass --dialect math"
    )


def _name_variables(args: argparse.Namespace, table: Table) -> Sequence[str] | None:
    recorded = table.record["variables"] if table.record.get("named") else []
    for given, held in zip(args.variables or (), recorded, strict=False):
        if given != held and given in recorded:
            raise InputError(
                f"{table.name} records the variables {list_names(recorded)}. --variables only "
                f"renames those of strings, so it would turn {held!r} into {given!r}"
            )
    return args.variables or recorded or None
