"""The search command."""

import argparse
import os
import sys
import threading
import time
from functools import cache

import numpy as np

from isalsr_fast._base.errors import InputError, import_extra
from isalsr_fast._cli.binding import _INDEX_NAME, open_samples
from isalsr_fast._cli.choosing import find_named
from isalsr_fast._cli.console import count, say
from isalsr_fast._dags.batch import DagBatch
from isalsr_fast._files.columns import Values
from isalsr_fast._files.formats import STANDARD_STREAM
from isalsr_fast._files.numbers import is_missing, is_number, read_number_columns
from isalsr_fast._files.reader import Reader
from isalsr_fast._files.results import FORMULA
from isalsr_fast._files.table import Table
from isalsr_fast._files.writer import check_apart, choose_format, open_writer
from isalsr_fast._formulas.printing import to_infix
from isalsr_fast._search.regression import OPERATORS, Found, find_formulas

_SUMMARY_DIGITS = 6


def _choose_features(data: Table, target: str, given: tuple[str, ...] | None) -> list[str]:
    if given is not None:
        features = [find_named(data, name) for name in given]
        if target in features:
            raise InputError(f"--variables names the target, {target!r}")
        return features
    features = []
    for name in data.names:
        cells = [cell for cell in data.sample[name] if not is_missing(cell)]
        if name == target or _INDEX_NAME.fullmatch(name):
            continue
        if cells and not any(map(is_number, cells)):
            say(f"{data.name}: column {name!r} holds text, and is left out")
        else:
            features.append(name)
    if not features:
        raise InputError(f"{data.name} has no column of numbers besides the target, {target!r}")
    return features


def _check_output(path: str, form: str) -> None:
    """A fault that showed only after the search would lose its results."""
    if form == "parquet":
        import_extra("pyarrow.parquet", "parquet")
    if path == STANDARD_STREAM:
        return
    if os.path.isdir(path) or not os.path.basename(path):
        raise InputError(f"{path} is a folder. Name a file for the output")
    folder = os.path.dirname(os.path.realpath(path))
    is_device = os.path.exists(path) and not os.path.isfile(path)
    if not is_device and not (os.path.isdir(folder) and os.access(folder, os.W_OK)):
        raise InputError(f"cannot write {path}: its folder is missing or read-only")


def _write(found: Found, args: argparse.Namespace, form: str) -> None:
    losses, digits = found.losses, args.digits
    if digits:
        losses = np.array([float(f"{loss:.{digits}g}") for loss in losses])
    columns = {
        "size": found.sizes,
        "mse": losses,
        "chosen": np.arange(len(losses)) == found.chosen,
        FORMULA: Values(list(to_infix(found.dags, digits=digits))),
    }
    with open_writer(args.output, "tsv" if form == "lines" else form, {}) as writer:
        writer.write(columns)


def _is_a_constant(dag: DagBatch) -> bool:
    return dag.labels[0].tobytes() == b"k"


def run(args: argparse.Namespace) -> None:
    started, form = time.perf_counter(), choose_format(args.output, args.format)
    check_apart(args.output, form, [args.data])
    _check_output(args.output, form)
    data, target = open_samples(Reader(args.encoding, cache(say), args.resources), args)
    weights = [find_named(data, args.weights)] if args.weights else []
    features = _choose_features(data, target, args.variables)
    features = [name for name in features if args.variables or name not in weights]
    used = list(dict.fromkeys([*features, *weights, target]))
    numbers, n_dropped = read_number_columns(data, used, args.decimal, args.drop_missing, say)
    stop, finished = threading.Event(), threading.Event()
    # On Ctrl-C another thread closes the resources, last first, and ends the process when done.
    args.resources.callback(finished.wait)
    args.resources.callback(stop.set)
    try:
        found = find_formulas(
            np.array([numbers[name] for name in features]).T,
            numbers[target],
            numbers[weights[0]] if weights else None,
            variables=features,
            operators=args.operators or OPERATORS,
            max_size=args.max_size,
            max_time=args.max_time,
            max_evaluations=args.max_evaluations,
            seed=args.seed,
            stop=stop,
            workers=args.workers,
            progress=not args.quiet and sys.stderr.isatty(),
        )
        _write(found, args, form)
        if found.warning:
            say(found.warning)
        if not args.quiet:
            samples = count(len(numbers[target]), "sample")
            samples += f" ({n_dropped:,} more left out for a missing value)" * bool(n_dropped)
            seconds = time.perf_counter() - started
            say(f"{count(found.n_fitted, 'model')} fitted on {samples}, in {seconds:.2f} s")
            say(f"{target} = {to_infix(found.dags[found.chosen], digits=_SUMMARY_DIGITS)[0]}")
            if len(found.dags) > 1 and _is_a_constant(found.dags[found.chosen]):
                say("a constant is chosen: no formula gains enough to pay for its size")
    finally:
        finished.set()
