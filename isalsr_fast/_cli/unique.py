"""The unique command."""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from isalsr_fast._cli.pipeline import Pipeline
from isalsr_fast._cli.work import Output, Plan, Work
from isalsr_fast._files.results import COUNT
from isalsr_fast._files.table import Rows
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._sameness.key_table import KeyTable, first_appearances

if TYPE_CHECKING:
    from isalsr_fast._cli.cluster import Cluster


def _keyed(plan: Plan, rows: Rows) -> tuple[Work, Array]:
    work = Work(plan, rows)
    return work, work.add_keys()


def _output(work: Work, first: Array, counts: Array | None) -> Output:
    """The rows that are the first of their class, and the bad ones that are kept."""
    if counts is not None:
        work.add({}, count=np.where(first, counts, 0))
    work.select(np.flatnonzero(first | ~work.dags.valid))
    return work.output(None, None if counts is None else COUNT)


def _in_one_pass(pipeline: Pipeline, plan: Plan) -> Iterator[Output]:
    table = KeyTable()
    for work, keys in pipeline.map(partial(_keyed, plan), "unique", last=True):
        known = len(table)
        yield _output(work, first_appearances(table.add(keys), known), None)


def _with_counts(pipeline: Pipeline, plan: Plan) -> Iterator[Output]:
    table = KeyTable()
    counts = np.zeros(1, np.int64)  # the first is for bad rows, whose index is -1
    for _, keys in pipeline.map(partial(_keyed, plan), "counting", last=False):
        indices = table.add(keys)
        counts.resize(len(table) + 1, refcheck=False)
        np.add.at(counts, indices + 1, 1)
    known = 0
    for work, keys in pipeline.map(partial(_keyed, plan), "unique", last=True):
        indices = table.find(keys)
        first = first_appearances(indices, known)
        known += int(first.sum())
        yield _output(work, first, counts[indices + 1])


def _keys_by_number(plan: Plan, rows: Rows) -> tuple[Array, Array]:
    work, keys = _keyed(plan, rows)
    return keys, work.rows.numbers


def _chosen(plan: Plan, counted: bool, rows: Rows, firsts: Any) -> Output:
    work = _keyed(plan, rows)[0]
    counts = firsts.reindex(work.rows.numbers, fill_value=0).to_numpy()
    return _output(work, counts > 0, counts if counted else None)


def _on_cluster(pipeline: Pipeline, plan: Plan, cluster: "Cluster") -> Iterator[Output]:
    # Bad rows are left to the second pass, which meets them in the file's order.
    firsts = cluster.find_firsts(partial(_keys_by_number, replace(plan, on_error="skip")))
    return pipeline.track(
        cluster.map(partial(_chosen, plan, pipeline.args.counts), firsts), "unique"
    )


def run(args: argparse.Namespace) -> None:
    pipeline = Pipeline(args)
    plan = pipeline.make_job()
    if pipeline.cluster:
        outputs = _on_cluster(pipeline, plan, pipeline.cluster)
    else:
        outputs = (_with_counts if args.counts else _in_one_pass)(pipeline, plan)
    n_distinct = pipeline.write(outputs) - pipeline.tally.bad * (args.on_error == "keep")
    pipeline.summarize(f"{n_distinct:,} distinct")
