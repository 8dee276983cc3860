"""Runs the search on further cores: in other processes, from other seeds, trading their fronts.

Threads would not do. A generation is many short calls, and most of its time holds the GIL.
"""

import contextlib
import math
import os
import pickle
import queue
import subprocess
import sys
import threading
import warnings
from collections.abc import Iterator
from typing import IO, Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from isalsr_fast._base.children import can_start_children, end_child, start_child
from isalsr_fast._base.ragged import wrap_ragged
from isalsr_fast._dags.operators import OperatorSet
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._search.archive import Deduplication
from isalsr_fast._search.generations import Search
from isalsr_fast._search.trees import Grammar
from isalsr_fast._values.data import BoundData

MOST_PROCESSES = 16  # each takes about 250 MB


class Brief(NamedTuple):
    """All that another process needs to run the same search."""

    operators: OperatorSet
    labels: str
    samples: tuple[Array, Array, Array | None]  # X, y and weights
    max_size: int
    deduplication: Deduplication

    def start(self, rng: np.random.Generator, max_evaluations: float = math.inf) -> Search:
        X = self.samples[0]
        grammar, data = Grammar(self.operators, self.labels, X.shape[1]), BoundData(*self.samples)
        return Search(grammar, X, data, self.max_size, max_evaluations, rng, self.deduplication)


class _Report(NamedTuple):
    symbols: Array  # of the front
    offsets: Array
    losses: Array
    counts: tuple[int, int, int]

    @classmethod
    def of(cls, search: Search) -> "_Report":
        trees = search.front.trees
        return cls(trees.values, trees.offsets, search.front.losses, search.counts)


@contextlib.contextmanager
def quietly_on_one_core() -> Iterator[None]:
    with threadpool_limits(1, "blas"), np.errstate(all="ignore"):
        yield


class _Link:
    """One end of a pair of pipes. A thread reads all the time, so that no writer waits for long."""

    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes], greeting: Any = None) -> None:
        self._outgoing, self._inbox = outgoing, queue.SimpleQueue[_Report]()
        self.counts = 0, 0, 0  # of the search at the other end
        self.reader = threading.Thread(target=self._read, args=(incoming, greeting), daemon=True)
        self.reader.start()

    def _read(self, incoming: IO[bytes], greeting: Any) -> None:
        if greeting is not None:
            self.send(greeting)
        with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError), incoming:
            while True:
                self._inbox.put(pickle.load(incoming))

    def send(self, message: Any) -> None:
        with contextlib.suppress(OSError, ValueError):  # the reader notices a closed pipe
            self._outgoing.write(pickle.dumps(message))
            self._outgoing.flush()

    def deliver(self, search: Search) -> bool:
        """Give the search the latest front that has come. Returns whether there was one."""
        reports = [self._inbox.get() for _ in range(self._inbox.qsize())]
        for report in reports[-1:]:
            search.adopt(wrap_ragged(report.symbols, report.offsets), report.losses)
            self.counts = report.counts
        return bool(reports)


class Islands(contextlib.ExitStack):
    """The other processes of a search. They end with the block."""

    def __init__(self, brief: Brief, n_processes: int, rng: np.random.Generator) -> None:
        super().__init__()
        self._brief, self._links = brief, list[_Link]()
        self._unstarted = rng.spawn((min(n_processes, MOST_PROCESSES) - 1) * can_start_children())

    def start(self) -> None:
        """Only the first call does anything."""
        while self._unstarted:
            greeting = self._brief, self._unstarted.pop()
            try:
                child = start_child(__name__, output=subprocess.PIPE)
            except OSError as error:
                self._unstarted.clear()
                warnings.warn(f"the search goes on with fewer cores: {error}", stacklevel=1)
                return
            self.callback(end_child, child)
            assert child.stdout is not None and child.stdin is not None
            self._links.append(_Link(child.stdout, child.stdin, greeting))

    def trade(self, search: Search) -> None:
        for link in self._links.copy():
            has_ended = not link.reader.is_alive()
            if link.deliver(search):  # so it has started, and is reading
                link.send(_Report.of(search))
            if has_ended:
                self._links.remove(link)
                warnings.warn("a process of the search died. The others go on", stacklevel=1)

    def add_counts(self, counts: tuple[int, int, int]) -> list[int]:
        return [
            sum(kind) for kind in zip(counts, *(one.counts for one in self._links), strict=True)
        ]


def main() -> None:
    """The program of an island. Reports come on standard input, and go to standard output."""
    outgoing = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # a user's operator may print
    brief, rng = pickle.load(sys.stdin.buffer)
    link = _Link(sys.stdin.buffer, outgoing)

    def run() -> None:
        try:
            with quietly_on_one_core():
                search = brief.start(rng)
                for _ in search.generations():
                    link.deliver(search)
                    link.send(_Report.of(search))
                link.send(_Report.of(search))
        except Exception:
            os._exit(1)

    threading.Thread(target=run, daemon=True).start()
    link.reader.join()
    os._exit(0)
