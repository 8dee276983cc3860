"""One run of a command: its input, its passes over it, its output and its summary."""

import argparse
import contextlib
import csv
import io
import shlex
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, TypeVar

from isalsr_fast._cli.choosing import advise_on_language, choose_reading, header_names
from isalsr_fast._cli.console import Progress, count, say
from isalsr_fast._cli.work import Counts, Output, Plan
from isalsr_fast._dags.batch import variables_of
from isalsr_fast._files.candidates import Reading, learn_variables, witness_variables
from isalsr_fast._files.formats import STANDARD_STREAM
from isalsr_fast._files.reader import Reader
from isalsr_fast._files.results import make_record
from isalsr_fast._files.table import Rows
from isalsr_fast._files.writer import check_apart, choose_format, open_writer
from isalsr_fast._sameness.canonical import Recall

if TYPE_CHECKING:
    from isalsr_fast._cli.cluster import Cluster

_Result = TypeVar("_Result")
_ON_ERROR_ADVICE = "--on-error skip leaves bad rows out, and --on-error keep marks them."


class Pipeline:
    _job: Plan  # from `make_job` on

    def __init__(self, args: argparse.Namespace, other_inputs: Sequence[str] = ()) -> None:
        self._started = time.perf_counter()
        self.args, self.tally = args, Counts()
        self._format = choose_format(args.output, args.format)
        check_apart(args.output, [args.file, *other_inputs])
        self.reader = Reader(args.encoding, say, args.resources)
        self.table = self.reader.open(args.file, header_names(args), args.input_format)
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

    def make_job(self) -> Plan:
        """All that the chunks share."""
        args, record, reading = self.args, self.table.record, self.fix_variables()
        method = args.method or record.get("method", "pruned")
        recorded_budget = record.get("budget") if method == record.get("method") else None
        budget = recorded_budget if args.budget is None else args.budget
        self._job = Plan(
            reading,
            self._format == "lines",
            args.on_error,
            (*self.advice, _ON_ERROR_ADVICE),
            method,
            budget,
            not args.ignore_constants,
            self._workers,
            None if self.cluster else Recall(method, budget),
        )
        return self._job

    def write(self, outputs: Iterable[Output]) -> int:
        """Write all chunks, and return how many rows they had."""
        plan, n_rows = self._job, 0
        record = {}
        if self._format == "parquet":
            record = make_record(plan.reading.empty(), plan.method, plan.budget, plan.by_value)
        # Entered in the run's resources too, so that Ctrl-C undoes it.
        with self.args.resources.enter_context(contextlib.ExitStack()) as writing:
            writer = writing.enter_context(open_writer(self.args.output, self._format, record))
            for output in outputs:
                writer.write(output.columns)
                self.tally.add(output.tally)
                n_rows += output.n_rows
        return n_rows

    def summarize(self, *facts: str) -> None:
        tally, reading = self.tally, self._job.reading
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
        if reading.dialect is not None and tally.encoded and self._format != "parquet":
            self._note(f"to read these strings back: {_options_to_read_back(reading)}")


def _options_to_read_back(reading: Reading) -> str:
    like, names = reading.empty(), io.StringIO()
    csv.writer(names, lineterminator="").writerow(like.variables)
    positional = variables_of(like).positional
    named = "" if positional else f" --variables {shlex.quote(names.getvalue())}"
    return f"--vars {like.n_vars}{named} --operators {like.operators.name}"
