"""The score command."""

import argparse
import dataclasses
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from isalsr_fast._base.errors import InputError
from isalsr_fast._base.metrics import METRICS
from isalsr_fast._base.ragged import offsets_of
from isalsr_fast._cli.advice import advise_on_missing, notice_unset_parameters
from isalsr_fast._cli.binding import bind, drop_units, open_samples
from isalsr_fast._cli.console import count, say
from isalsr_fast._cli.pipeline import Pipeline
from isalsr_fast._cli.work import Counts, Output, Plan, Work
from isalsr_fast._dags.variables import as_variables
from isalsr_fast._files import table
from isalsr_fast._files.columns import Values, concatenate, take
from isalsr_fast._files.formats import STANDARD_STREAM
from isalsr_fast._files.numbers import read_number_columns
from isalsr_fast._files.results import FORMULA
from isalsr_fast._files.table import Rows, without_unit
from isalsr_fast._formulas.printing import to_infix
from isalsr_fast._kernels.base.jit import Array


class ScoreStep(NamedTuple):
    X: Array
    y: Array
    metric: str
    fit: bool
    top: int | None
    target: str  # the name of y
    n_dropped: int  # the samples that lacked a value


def _rank(parts: list[Work], metric: str) -> Array:
    """The rows of all parts, best first. Ties keep the file's order, and bad rows come last."""
    scores = np.concatenate([work.added[metric] for work in parts])
    valid = np.concatenate([work.dags.valid for work in parts])
    return np.lexsort((-scores if METRICS[metric].is_maximized else scores, ~valid))


def _keep_best(parts: list[Work], scoring: ScoreStep) -> list[Work]:
    if scoring.top is None:
        return parts
    best = np.sort(_rank(parts, scoring.metric)[: scoring.top])
    offsets = offsets_of([len(work.rows) for work in parts])
    bounds = np.searchsorted(best, offsets)
    for at, work in enumerate(parts):
        work.select(best[bounds[at] : bounds[at + 1]] - offsets[at])
    return [work for work in parts if len(work.rows)] or parts[:1]


def _score_chunk(plan: Plan, scoring: ScoreStep, rows: Rows) -> Work:
    work, (X, y, metric, *_) = Work(plan, rows), scoring
    if scoring.fit:
        from isalsr_fast._values.fitting import fit_constants  # late, as its kernels load slowly

        fitted = fit_constants(work.dags, X, y, errors="mask", workers=plan.workers).dags
        work.replace_dags(fitted)
    work.add_scores(X, y, metric)
    if scoring.top is not None:
        _keep_best([work], scoring)
        # Copies, so that a few kept rows do not hold on to their whole block.
        columns = {name: concatenate([column]) for name, column in work.rows.columns.items()}
        work.rows = dataclasses.replace(work.rows, columns=columns)
    return work


def _best_first(pipeline: Pipeline, parts: list[Work], metric: str) -> Iterator[Output]:
    outputs, digits = [], pipeline.args.digits
    for work in parts:
        work.add_printed(FORMULA, to_infix, digits)
        output = work.output(FORMULA, metric)
        if digits and work.plan.plain:
            output.columns[metric] = Values([f"{one:.{digits}g}" for one in work.added[metric]])
        outputs.append(output)
        pipeline.tally.add(work.tally)
    columns = {
        name: concatenate([output.columns[name] for output in outputs])
        for name in outputs[0].columns
    }
    order = _rank(parts, metric)
    for first in range(0, max(len(order), 1), table.CHUNK_ROWS):
        rows = order[first : first + table.CHUNK_ROWS]
        yield Output({name: take(one, rows) for name, one in columns.items()}, len(rows), Counts())


def _load_data(pipeline: Pipeline) -> ScoreStep:
    """The samples. The pipeline's reading gets the variables that they have columns for."""
    args = pipeline.args
    data, target = open_samples(pipeline.reader, args)
    offered = (*data.names, *map(without_unit, data.names))
    pipeline.reading = dataclasses.replace(pipeline.reading, offered=offered)
    reading = pipeline.fix_variables()
    data = drop_units(data, reading, target)
    binding = bind(reading, data, target)
    advice = binding.advice + advise_on_missing(binding, reading, pipeline.table, data, target)
    if not binding.columns:
        raise InputError("\n  ".join(advice))
    used = [*filter(None, binding.columns), target]
    unset = [] if args.fit else notice_unset_parameters(reading, pipeline.table)
    for notice in (*binding.notices, *unset):
        say(notice)
    numbers, n_dropped = read_number_columns(data, used, args.decimal, args.drop_missing, say)
    y = numbers[target]
    X = np.array([numbers[c] if c else np.zeros(len(y)) for c in binding.columns]).T
    pipeline.reading = dataclasses.replace(
        reading, variables=binding.variables, renamed=as_variables(None, binding.names)
    )
    pipeline.advice += advice
    return ScoreStep(X, y, args.metric, args.fit, args.top, target, n_dropped)


def run(args: argparse.Namespace) -> None:
    if args.file == args.data == STANDARD_STREAM:
        raise InputError("FILE and DATA cannot both be standard input")
    pipeline = Pipeline(args, [args.data])
    scoring = _load_data(pipeline)
    step = partial(_score_chunk, pipeline.make_plan(), scoring)

    def outputs() -> Iterator[Output]:
        parts: list[Work] = []
        for work in pipeline.map(step, "score", last=True):
            pipeline.tally.add(work.tally)
            work.tally = Counts()
            parts.append(work)
            parts = _keep_best(parts, scoring)
        yield from _best_first(pipeline, parts, args.metric)

    n_written = pipeline.write(outputs())
    kept = [f"the best {n_written:,} kept"] * (args.top is not None)
    samples = count(len(scoring.y), "sample")
    if scoring.n_dropped:
        samples += f" ({scoring.n_dropped:,} more left out for a missing value)"
    facts = f"{args.metric} against {scoring.target!r} on {samples}", *kept
    pipeline.summarize(*facts, printed=True)
