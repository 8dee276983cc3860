"""The show command: all about one string or formula."""

import argparse
from pathlib import Path

from isalsr_fast._base.atomic import atomic_write
from isalsr_fast._base.errors import Fault, InputError
from isalsr_fast._cli.choosing import advise_on_language, choose_language
from isalsr_fast._cli.console import count
from isalsr_fast._cli.options import COMMAND_TERMS
from isalsr_fast._dags.batch import DagBatch, faults_of
from isalsr_fast._dags.one_row import number_nodes
from isalsr_fast._explore.pictures import panels
from isalsr_fast._explore.pictures.rendering import render
from isalsr_fast._explore.pictures.scenes import Scene
from isalsr_fast._explore.traces import Trace, trace_encode, trace_of
from isalsr_fast._files.columns import Values
from isalsr_fast._files.lines import TEXT
from isalsr_fast._files.results import CONSTANTS, spell_keys
from isalsr_fast._files.table import MemoryTable
from isalsr_fast._formulas.printing import to_infix
from isalsr_fast._kernels.dags.alphabet import CONST
from isalsr_fast._sameness.canonical import canonicalize
from isalsr_fast._sameness.encoding import Encoding
from isalsr_fast._sameness.keys import keys

PICTURE_FORMATS = ("png", "svg", "pdf")
_VALUES = "values"
_NODES_SHOWN = 60
_INPUTS_SHOWN = 12
_MAX_FORMULA_LENGTH = 5_000
_CONTEXT = 36  # characters shown on each side of a fault


def _read(args: argparse.Namespace) -> tuple[DagBatch, bool]:
    """The text's DAG, and whether it was a string."""
    # As a table of one row, the text is read as the other commands would read it.
    cells = {TEXT: Values([args.text]), CONSTANTS: Values([str(args.constants or [])])}
    if args.parameter_values:
        cells[_VALUES], args.parameter_values = Values([str(args.parameter_values)]), _VALUES
    table = MemoryTable("TEXT", cells)
    reading = choose_language(args, table, TEXT)
    if reading.dialect and args.constants is not None:
        raise InputError("--constants is for strings, which need --vars and no --dialect")
    dag = reading.load(next(table.chunks()), None)[1]
    if fault := faults_of(dag).get(0):
        lines = [_point_at(args.text, fault), *advise_on_language(table, reading)]
        raise InputError("\n  ".join(lines))
    return dag, reading.dialect is None


def _point_at(text: str, fault: Fault) -> str:
    position, cause = fault.position, fault.word(COMMAND_TERMS)
    if position is None:
        return cause
    start = max(position - _CONTEXT, 0)
    shown = "".join(c if c.isprintable() else " " for c in text[start : position + _CONTEXT])
    return f"character {position + 1}: {cause}\n  {shown}\n  {' ' * (position - start)}^"


def _facts(dag: DagBatch, found: Encoding, method: str) -> dict[str, str]:
    formula = to_infix(dag, max_length=_MAX_FORMULA_LENGTH, errors="mask")[0]
    search = method if found.exact[0] else f"{method}; the best found within the budget"
    shape = "well formed" if dag.well_formed[0] else "not well formed, so sums fill the gaps"
    return {
        "formula": formula or f"(longer than {_MAX_FORMULA_LENGTH:,} characters)",
        "variables": ", ".join(dag.variables),
        "operators": dag.operators.name,
        "canonical": f"{found.strings[0] or '(empty)'}  ({search})",
        "constants": ", ".join(map(repr, found.constants[0].tolist())),
        "key": spell_keys(keys(dag))[0],
        "DAG": f"{count(dag.n_vars + len(dag.labels[0]), 'node')}, "
        f"{count(len(dag.edges[0]), 'edge')}, {shape}",
    }


def _list_nodes(dag: DagBatch) -> list[str]:
    """Each node with its inputs, but for the edges that carry no value."""
    names, edges, labels = number_nodes(dag), dag.edges[0], dag.labels[0].tolist()
    lines = []
    for node, label in enumerate(labels[:_NODES_SHOWN], dag.n_vars):
        inputs = [names[source] for source in edges[edges[:, 1] == node, 0]]
        inputs[_INPUTS_SHOWN:] = ["..."] * (len(inputs) > _INPUTS_SHOWN)
        lines.append(f"  {names[node]}" + f" <- {', '.join(inputs)}" * (label != CONST))
    if len(labels) > _NODES_SHOWN:
        lines.append(f"  ... and {len(labels) - _NODES_SHOWN:,} more")
    return lines


def _picture_format(path: str) -> str:
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in PICTURE_FORMATS:
        raise InputError(f"{path}: a picture's name ends in .{', .'.join(PICTURE_FORMATS)}")
    return suffix


def _draw(dag: DagBatch, trace: Trace | None) -> Scene:
    if trace is None:
        return panels.dag_scene(dag, all_edges=False)
    if len(trace) > panels.MAX_PANELS:
        raise InputError(
            f"the trace has {len(trace):,} steps, and a picture holds {panels.MAX_PANELS}: "
            "leave out --trace to draw the DAG"
        )
    return panels.trace_scene(trace, range(len(trace)))


def run(args: argparse.Namespace) -> None:
    picture_format = None if args.output is None else _picture_format(args.output)
    dag, is_string = _read(args)
    found = canonicalize(dag, args.method, args.budget, normalize=args.normalize is not False)
    trace = None
    if args.trace and is_string:
        trace = trace_of(args.text, dag)
    elif args.trace:
        trace = trace_encode(found.dags)
    dag = dag if is_string else found.dags  # so that nodes have one numbering throughout
    lines = [f"{name:<10} {fact}" for name, fact in _facts(dag, found, args.method).items() if fact]
    lines += _list_nodes(dag)
    if trace is not None:
        lines += ["", f"{trace.algorithm}: {trace.string}", str(trace)]
    print("\n".join(lines), flush=True)
    if picture_format is not None:
        figure = render(_draw(dag, trace), on_screen=False)
        figure.savefig(
            args.resources.enter_context(atomic_write(args.output)), format=picture_format
        )
