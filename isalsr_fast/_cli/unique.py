"""The unique command."""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from isalsr_fast._base.errors import InputError
from isalsr_fast._cli.choosing import find_named
from isalsr_fast._cli.pipeline import Pipeline
from isalsr_fast._cli.work import Output, Plan, Work
from isalsr_fast._files.numbers import find_decimal_mark, read_column
from isalsr_fast._files.results import COUNT
from isalsr_fast._files.table import Rows
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._sameness.key_table import KeyTable, first_appearances

if TYPE_CHECKING:
    from isalsr_fast._cli.cluster import Cluster


_RANK = "rank"


class Contest(NamedTuple):
    """What --best says about which row of a class is kept."""

    column: str
    mark: str  # the decimal one
    sign: int  # -1 where the greatest wins


class _Keyed(NamedTuple):
    work: Work
    keys: Array
    ranks: Array  # the least wins, NaN loses, and of equal ones the first wins


def _keyed(plan: Plan, contest: Contest | None, rows: Rows) -> _Keyed:
    work = Work(plan, rows)
    if contest is None:
        keys = work.add_keys()
        return _Keyed(work, keys, np.broadcast_to(0.0, len(keys)))
    values, faults = read_column(work.rows.columns[contest.column], contest.mark, finite=False)
    named = {
        row: fault._replace(problem=f"in column {contest.column!r}, {fault.problem}")
        for row, fault in faults.items()
    }
    work.add(named, **{_RANK: contest.sign * values})
    return _Keyed(work, work.add_keys(), work.added.pop(_RANK))


def _output(work: Work, kept: Array, counts: Array | None) -> Output:
    """The rows that stand for their class, and the bad ones that are marked."""
    if counts is not None:
        work.add({}, count=np.where(kept, counts, 0))
    work.select(np.flatnonzero(kept | ~work.dags.valid))
    return work.output(None, None if counts is None else COUNT)


def _in_one_pass(pipeline: Pipeline, plan: Plan) -> Iterator[Output]:
    table = KeyTable()
    for work, keys, _ in pipeline.map(partial(_keyed, plan, None), "unique", last=True):
        known = len(table)
        yield _output(work, first_appearances(table.add(keys), known), None)


class _Leaders:
    """The best row so far of each class. Rows are counted from 1, so that 0 stands for none."""

    def __init__(self) -> None:
        self.rows, self._ranks = np.zeros(0, np.int64), np.zeros(0)

    def challenge(self, classes: Array, ranks: Array, rows_before: int, n_classes: int) -> None:
        self.rows.resize(n_classes, refcheck=False)
        self._ranks.resize(n_classes, refcheck=False)
        order = np.lexsort((ranks, classes))
        best = order[np.diff(classes[order], prepend=-1) > 0]  # a bad row's class is -1
        classes, ranks, held = classes[best], ranks[best], self._ranks[classes[best]]
        wins = (self.rows[classes] == 0) | (ranks < held) | (np.isnan(held) & ~np.isnan(ranks))
        self.rows[classes[wins]] = rows_before + best[wins] + 1
        self._ranks[classes[wins]] = ranks[wins]


def _in_two_passes(pipeline: Pipeline, plan: Plan, contest: Contest | None) -> Iterator[Output]:
    step, table, leaders = partial(_keyed, plan, contest), KeyTable(), _Leaders()
    counts, n_rows = np.zeros(1, np.int64), 0  # the first count is of bad rows
    for _, keys, ranks in pipeline.map(step, "counting", last=False):
        classes = table.add(keys)
        counts.resize(len(table) + 1, refcheck=False)
        np.add.at(counts, classes + 1, 1)
        if contest:
            leaders.challenge(classes, ranks, n_rows, len(table))
        n_rows += len(keys)
    known = n_rows = 0
    for work, keys, _ in pipeline.map(step, "unique", last=True):
        classes = table.find(keys)
        if contest:
            kept, valid = np.zeros(len(keys), bool), np.flatnonzero(classes >= 0)
            kept[valid] = leaders.rows[classes[valid]] == n_rows + valid + 1
        else:
            kept = first_appearances(classes, known)
        known, n_rows = known + int(kept.sum()), n_rows + len(keys)
        yield _output(work, kept, counts[classes + 1] if pipeline.args.counts else None)


def _keys_by_number(plan: Plan, contest: Contest | None, rows: Rows) -> tuple[Array, Array, Array]:
    work, keys, ranks = _keyed(plan, contest, rows)
    return keys, ranks, work.rows.numbers


def _chosen(plan: Plan, contest: Contest | None, counted: bool, rows: Rows, kept: Any) -> Output:
    work = _keyed(plan, contest, rows).work
    counts = kept.reindex(work.rows.numbers, fill_value=0).to_numpy()
    return _output(work, counts > 0, counts if counted else None)


def _on_cluster(
    pipeline: Pipeline, plan: Plan, contest: Contest | None, cluster: "Cluster"
) -> Iterator[Output]:
    # Bad rows are left to the second pass, which meets them in the file's order.
    kept = cluster.find_kept(partial(_keys_by_number, replace(plan, on_error="skip"), contest))
    step = partial(_chosen, plan, contest, pipeline.args.counts)
    return pipeline.track(cluster.map(step, kept), "unique")


def _read_contest(pipeline: Pipeline) -> Contest | None:
    args, table = pipeline.args, pipeline.table
    if args.best is None:
        if args.greatest:
            raise InputError("--greatest goes with --best COLUMN")
        return None
    column = find_named(table, args.best)
    mark = args.decimal or find_decimal_mark(table, [column])
    return Contest(column, mark, -1 if args.greatest else 1)


def run(args: argparse.Namespace) -> None:
    pipeline = Pipeline(args)
    contest, plan = _read_contest(pipeline), pipeline.make_plan()
    if pipeline.cluster:
        outputs = _on_cluster(pipeline, plan, contest, pipeline.cluster)
    elif args.counts or contest:
        outputs = _in_two_passes(pipeline, plan, contest)
    else:
        outputs = _in_one_pass(pipeline, plan)
    n_distinct = pipeline.write(outputs) - pipeline.tally.bad * (args.on_error == "keep")
    pipeline.summarize(f"{n_distinct:,} distinct")
