"""Runs kernels over chunks of rows on all cores, and lends them scratch memory."""

import contextlib
import mmap
import operator
import os
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from isalsr_fast._base import first_start
from isalsr_fast._base.address_space import MEGABYTE, out_of_memory, room
from isalsr_fast._base.errors import check_integer
from isalsr_fast._kernels.base import turns
from isalsr_fast._kernels.base.jit import Array

_Result = TypeVar("_Result")

# Estimated nanoseconds. Below the first, starting threads costs more than it gains. One worker
# needs a thread only so that the caller hears Ctrl-C.
_INLINE_COST = 500_000
_INLINE_COST_ALONE = 30_000_000
_MIN_CHUNK_COST = 250_000
_MAX_CHUNK_COST = 20_000_000
_CHUNKS_PER_WORKER = 8
_BLOCKS_PER_CHUNK = 64
_POLL_SECONDS = 0.1  # an endless wait cannot be interrupted on every platform
# Under `ulimit -v`, in mapped bytes. A thread maps its stack and an arena for malloc, and a worker
# the largest scratch record too. The reserve is for the input, the results and the compiler.
_THREAD_BYTES = 140 * MEGABYTE
_WORKER_BYTES = _THREAD_BYTES + 200 * MEGABYTE
_RESERVE_BYTES = 400 * MEGABYTE

_idle_scratch: defaultdict[np.dtype[Any], list[Array]] = defaultdict(list)
# Of the latest call. A kernel that it finds missing may have that many cores compile ahead.
_latest_workers: int | None = 1
turns.watcher = lambda ours: first_start.respond(ours, count_workers(_latest_workers))
_NEVER_STOP = np.zeros(1, np.uint8)


def _unmap_idle_scratch(keep: int) -> None:
    """Keep so many records of each type."""
    for idle in list(_idle_scratch.values()):
        del idle[keep:]


def map_scratch(dtype: np.dtype[Any]) -> Array:
    if room() < dtype.itemsize + _RESERVE_BYTES:
        _unmap_idle_scratch(keep=0)
    # A record is sized for the limits. Mapped like this, only the pages in use take memory,
    # where NumPy would ask for huge pages; and a forked child gets its own copy.
    try:
        return np.frombuffer(mmap.mmap(-1, dtype.itemsize, access=mmap.ACCESS_COPY), dtype)
    except OSError as error:
        raise MemoryError(out_of_memory()) from error


def _count_fitting(n_workers: int) -> int:
    """How many of the workers `ulimit -v` has room for; 0 if it has none for a thread."""
    if room() >= _RESERVE_BYTES + n_workers * _WORKER_BYTES:
        return n_workers
    _unmap_idle_scratch(keep=1)
    n_fitting = int((room() - _RESERVE_BYTES) // _WORKER_BYTES)
    return min(max(n_fitting, int(room() >= _WORKER_BYTES)), n_workers)


class borrow:  # a class, since a generator's context costs a small call 1 µs more
    """Lends an array of one scratch record: zero at first, later as the last borrower left it."""

    __slots__ = ("_idle", "_scratch")

    def __init__(self, dtype: np.dtype[Any]) -> None:
        self._idle = _idle_scratch[dtype]
        try:
            self._scratch = self._idle.pop()
        except IndexError:
            self._scratch = map_scratch(dtype)

    def __enter__(self) -> Array:
        return self._scratch

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        if kind is None:  # an interrupted borrower may have left it half changed
            self._idle.append(self._scratch)


def count_workers(workers: int | None) -> int:
    if workers is not None:
        return check_integer("workers", workers, 1)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextlib.contextmanager
def in_background(workers: int | None) -> Iterator[Callable[..., None]]:
    """Gives `start(call, *arguments)`, for short calls that may run while the caller goes on.

    They run one at a time, and end with the block. An error comes out of the next start or the end.
    """
    if count_workers(workers) == 1 or room() < _RESERVE_BYTES + _THREAD_BYTES:
        yield operator.call
        return
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(lambda: None)

        def start(call: Callable[..., None], *arguments: Any) -> None:
            nonlocal running
            running.result()
            running = pool.submit(call, *arguments)

        yield start
        running.result()


def _chunk_bounds(costs: Array, total: float, workers: int) -> list[int]:
    n_wanted = workers * _CHUNKS_PER_WORKER if workers > 1 else 1
    chunk_cost = np.clip(total / n_wanted, _MIN_CHUNK_COST, _MAX_CHUNK_COST)
    n_chunks = int(min(total // chunk_cost, len(costs)))
    # Many rows are summed in blocks: a running sum of each would keep the other cores waiting.
    block = len(costs) // (max(n_chunks, 1) * _BLOCKS_PER_CHUNK) + 1
    ends = np.cumsum(np.add.reduceat(costs, np.arange(0, len(costs), block)))
    cuts = np.searchsorted(ends, np.linspace(0, total, n_chunks + 1)[1:-1]) * block
    return sorted({0, *cuts.tolist(), len(costs)})


def _progress_bar(title: str | None, n_rows: int) -> Any:
    if title is None:
        return contextlib.nullcontext()
    from tqdm.auto import tqdm

    return tqdm(total=n_rows, desc=title, unit="row", unit_scale=True)


def run_if_small(
    task: Callable[[int, int, Array], _Result],
    n_rows: int,
    most_per_row: float,
    workers: int | None,
    title: str | None = None,
) -> list[_Result]:
    """As `run_chunks` for a call that is surely short; for any other, run nothing and return [].

    Estimating each row's cost takes longer than a few rows do, so this takes only a bound on it.
    """
    global _latest_workers
    if n_rows * most_per_row >= _INLINE_COST or title is not None:
        return []
    _latest_workers = workers if workers is None else count_workers(workers)
    return [task(0, n_rows, _NEVER_STOP)]


def run_chunks(
    task: Callable[[int, int, Array], _Result],
    costs: Array,
    workers: int | None,
    title: str | None = None,
) -> list[_Result]:
    """Call `task(first, last, stop)` on ranges that cover all rows, and list the results in order.

    `costs` estimates each row's nanoseconds. There is always at least one range. A `title` asks
    for a progress bar. On Ctrl-C or an error `stop[0]` is set, which long kernels poll. The error
    that comes out is that of the earliest range, so it does not depend on the threads' timing.
    """
    global _latest_workers
    n_workers = _latest_workers = count_workers(workers)
    total = float(costs.sum())
    if total < (_INLINE_COST if n_workers > 1 else _INLINE_COST_ALONE) and title is None:
        return [task(0, len(costs), _NEVER_STOP)]
    stop = np.zeros(1, np.uint8)
    n_workers = _count_fitting(n_workers)
    ranges = list(pairwise(_chunk_bounds(costs, total, n_workers))) or [(0, 0)]
    if not n_workers:
        return [task(first, last, stop) for first, last in ranges]
    # A pool made for each call survives a fork. The calling thread only waits, so it hears Ctrl-C.
    pool = ThreadPoolExecutor(min(n_workers, len(ranges)))
    try:
        futures = [pool.submit(task, first, last, stop) for first, last in ranges]
        results = []
        with _progress_bar(title, len(costs)) as bar:
            for future, (first, last) in zip(futures, ranges, strict=True):
                while not future.done():
                    # For the last too: waking for each chunk would take time from the workers.
                    wait([future, futures[-1]], _POLL_SECONDS)
                results.append(future.result())
                if bar is not None:
                    bar.update(last - first)
        pool.shutdown()
        return results
    finally:
        stop[0] = 1
        pool.shutdown(wait=False, cancel_futures=True)
