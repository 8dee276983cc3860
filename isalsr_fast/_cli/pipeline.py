"""One run of a command: its input, its passes over it, its output and its summary."""

import argparse
import contextlib
import csv
import dataclasses
import io
import shlex
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, partial
from typing import TYPE_CHECKING, TypeVar

from isalsr_fast._cli.choosing import advise_on_language, choose_reading, seek_candidates
from isalsr_fast._cli.console import Progress, count, say
from isalsr_fast._cli.work import Counts, Output, Plan
from isalsr_fast._dags.batch import DagBatch, variables_of
from isalsr_fast._files.candidates import Reading
from isalsr_fast._files.computing import SIMPLIFIED
from isalsr_fast._files.formats import STANDARD_STREAM
from isalsr_fast._files.learning import learn_variables, witness_variables
from isalsr_fast._files.reader import Reader
from isalsr_fast._files.table import Rows
from isalsr_fast._files.writer import check_apart, choose_format, open_writer

if TYPE_CHECKING:
    from isalsr_fast._cli.cluster import Cluster

_Result = TypeVar("_Result")
_ON_ERROR_ADVICE = "--on-error skip leaves bad rows out, and --on-error keep marks them."


class Pipeline:
    _plan: Plan  # from `make_plan` on

    def __init__(self, args: argparse.Namespace, other_inputs: Sequence[str] = ()) -> None:
        self._started = time.perf_counter()
        self.args, self.tally = args, Counts()
        self._format = choose_format(args.output, args.format)
        check_apart(args.output, self._format, [args.file, *other_inputs])
        # Each pass over a file makes the same guesses, and they are told once.
        self.reader = Reader(args.encoding, cache(say), args.resources)
        self.table = self.reader.open(args.file, seek_candidates(args), args.input_format)
        self.reading = choose_reading(args, self.table)
        self.advice = advise_on_language(self.table, self.reading)  # for when a row is bad
        self.cluster: Cluster | None = None
        if args.scheduler:
            from isalsr_fast._cli import cluster

            self.cluster = cluster.Cluster(args.scheduler, args.workers, self.table, args.resources)
        self._workers = 1 if self.cluster else args.workers

    def _note(self, message: str) -> None:
        if not self.args.quiet:
            say(message)

    def map(self, step: Callable[[Rows], _Result], title: str, last: bool) -> Iterator[_Result]:
        """One pass: the result of `step` for each chunk, in order."""
        if self.cluster:
            return self.track(self.cluster.map(step), title)
        return self.track(((step(r), len(r), r.done) for r in self.table.chunks(last)), title)

    def track(
        self, results: Iterable[tuple[_Result, int, float | None]], title: str
    ) -> Iterator[_Result]:
        on_screen = self.args.output == STANDARD_STREAM and sys.stdout.isatty()
        with contextlib.closing(Progress(title, not (self.args.quiet or on_screen))) as progress:
            for result, n_rows, done in results:
                progress.advance(n_rows, done)
                yield result

    def fix_variables(self) -> Reading:
        """The reading, with the whole file's variables. Learning them from formulas is a pass."""
        if self.reading.variables is None:
            step = partial(witness_variables, self.reading, self._workers)
            witnesses = self.map(step, "finding variables", last=False)
            self.reading = learn_variables(self.reading, witnesses)
        return self.reading

    def make_plan(self) -> Plan:
        """All that the chunks share."""
        args, record = self.args, self.table.record
        method = args.method or record.get("method", "pruned")
        recorded = record if method == record.get("method") else {}
        plan = Plan(
            reading=self.fix_variables(),
            method=method,
            budget=recorded.get("budget") if args.budget is None else args.budget,
            normalize=recorded.get("normalize", True) if args.normalize is None else args.normalize,
            by_value="fixed" if args.ignore_free_constants else not args.ignore_constants,
            simplify=args.simplify,
            for_fitting=args.for_fitting or (args.simplify and getattr(args, "fit", False)),
            workers=self._workers,
            plain=self._format == "lines",
            on_error=args.on_error,
            advice=(*self.advice, _ON_ERROR_ADVICE),
        )
        recall = plan.make_recall()  # refuses bad options here rather than on a worker
        self._plan = plan if self.cluster else dataclasses.replace(plan, recall=recall)
        return self._plan

    def write(self, outputs: Iterable[Output]) -> int:
        """Write all chunks, and return how many rows they had."""
        record, n_rows = self._plan.record() if self._format == "parquet" else {}, 0
        if record and self._plan.reading.dialect is None and SIMPLIFIED in self.table.record:
            record.setdefault(SIMPLIFIED, self.table.record[SIMPLIFIED])  # its strings still are
        # Entered in the run's resources too, so that Ctrl-C undoes it.
        with self.args.resources.enter_context(contextlib.ExitStack()) as writing:
            writer = writing.enter_context(open_writer(self.args.output, self._format, record))
            for output in outputs:
                writer.write(output.columns)
                self.tally.add(output.tally)
                n_rows += output.n_rows
        return n_rows

    def summarize(self, *facts: str, printed: bool = False) -> None:
        """`printed` says that the output has formulas which we printed."""
        tally, reading = self.tally, self._plan.reading
        for message in tally.problems + (self.advice if tally.bad else []):
            self._note(message)
        parts = [count(tally.rows, "row"), *facts]
        if tally.encoded:
            parts.append(f"{tally.not_exact:,} not exact")
        if tally.blank:
            parts.append(f"{count(tally.blank, 'blank row')} read as the empty DAG")
        if tally.bad:
            fate = "skipped" if self.args.on_error == "skip" else "kept and marked"
            parts.append(f"{count(tally.bad, 'bad row')} {fate}")
        if self.table.has_header and self.args.column is None:
            parts[0] += f" of column {reading.column!r}"
        self._note(f"{', '.join(parts)}, in {time.perf_counter() - self._started:.2f} s")
        if self._format == "parquet":  # it records all this
            return
        like = reading.empty()
        if printed and like.operators.name != "ieee":
            options = _options_to_read_back(like, reading.dialect or "math", reading.count_from)
            self._note(f"to read these formulas back with their protection: {options}")
        if reading.dialect is not None and tally.encoded:
            self._note(f"to read these strings back: {_options_to_read_back(like)}")


def _options_to_read_back(
    like: DagBatch, dialect: str | None = None, first: int | None = None
) -> str:
    """For what is written of such a batch: its formulas in this dialect, or else its strings."""
    names = io.StringIO()
    csv.writer(names, lineterminator="").writerow(like.variables)
    positional = variables_of(like).positional
    options = [f"--vars {like.n_vars}"] * (positional or not dialect)
    options += [f"--dialect {dialect}"] * (positional and bool(dialect))
    options += [f"--count-from {first}"] * (positional and first is not None)
    options += [f"--variables {shlex.quote(names.getvalue())}"] * (not positional)
    return " ".join([*options, f"--operators {like.operators.name}"])
