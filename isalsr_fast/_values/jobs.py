"""Brings a batch and its data together, and runs a kernel over them."""

import contextlib
import math
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from isalsr_fast._base.errors import InputError
from isalsr_fast._base.threads import borrow, count_workers, run_chunks, run_if_small
from isalsr_fast._dags.batch import DagBatch, parts_of
from isalsr_fast._kernels.base.jit import Array, record
from isalsr_fast._kernels.base.limits import MAX_NODES
from isalsr_fast._kernels.values.adjoints import PULL_BYTES
from isalsr_fast._kernels.values.groups import GROUP_ROWS, GROUP_STEPS
from isalsr_fast._kernels.values.lanes import VECTOR_BYTES
from isalsr_fast._kernels.values.machine import SAMPLE_SEGMENT, SLOT_BYTES, Job
from isalsr_fast._kernels.values.program import VALUES_PER_NODE
from isalsr_fast._kernels.values.scores import SUMMER
from isalsr_fast._kernels.values.steps import STEP_BYTES
from isalsr_fast._values.data import Samples, count_segments
from isalsr_fast._values.operation_tables import operation_tables

# For sizing chunks: the nanoseconds of an edge are its samples, and this many more, times the cost.
_SETUP_SAMPLES = 100
_SAMPLE_COST = 0.2
_SPARE_NODES = 4  # the root, the ones, and the slots that derivatives keep for themselves
# The most that one value takes of the arena beyond SLOT_BYTES: a vector each for it and its
# adjoint, its step, and the two steps that pass its adjoint back.
_VALUE_BYTES = 2 * VECTOR_BYTES + STEP_BYTES + 2 * PULL_BYTES
_GROUP_BYTES = GROUP_STEPS * (VECTOR_BYTES + STEP_BYTES)
_Task = Callable[[int, int, Array], None]
_GIB = 2**30
_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


class TooLargeError(InputError, MemoryError):
    """A result that cannot fit in memory."""


@cache
def _physical_memory() -> float:
    """The machine's, or a container's share. Linux grants more, and kills on its first use."""
    limits = [math.inf]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with contextlib.suppress(ValueError, OSError):  # the file is absent, or says "max"
        limits.append(int(_CONTAINER_LIMIT.read_text()))
    return min(limits)


def allocate(shape: tuple[int, ...], dtype: np.dtype[Any]) -> Array:
    """An empty result, or a refusal before anything is computed."""
    size = math.prod(shape) * dtype.itemsize
    try:
        if size <= _physical_memory():
            return np.empty(shape, dtype)
    except MemoryError:
        pass
    raise TooLargeError(
        f"the result of shape {shape} needs {size / _GIB:,.1f} GiB, which is too large for this "
        "machine's memory. Take fewer DAGs or samples at a time, or score, which keeps no values"
    )


@cache
def _arena_of_size(size_exponent: int) -> np.dtype[Any]:
    return record(bytes=(np.uint8, SLOT_BYTES + _GROUP_BYTES + 2**size_exponent))


def arena_type(most_edges: int, n_vars: int) -> np.dtype[Any]:
    """The record of an arena that serves any rows of up to so many edges."""
    # A node has an edge into it, so the edges bound the nodes too.
    n_nodes = min(most_edges + n_vars, MAX_NODES) + _SPARE_NODES
    return _arena_of_size(((most_edges + n_nodes * VALUES_PER_NODE) * _VALUE_BYTES).bit_length())


def _band_bounds(costs: Array, workers: int | None) -> Array:
    """Cuts the items into bands of equal cost: one for each worker, or more if they get long."""
    n_workers = count_workers(workers)
    n_bands = n_workers * math.ceil(len(costs) / (n_workers * GROUP_ROWS))
    ends = np.cumsum(costs)
    cuts = np.searchsorted(ends - costs / 2, np.linspace(0, ends[-1], n_bands + 1)[:-1])
    return np.append(cuts, len(costs))


def _in_bands(run: _Task, costs: Array, workers: int | None) -> _Task:
    """Rows share steps only within a call. So a chunk runs the bands that start in it, whole."""
    bounds = cache(lambda: _band_bounds(costs, workers))

    def task(first: int, last: int, stop: Array) -> None:
        if last - first < len(costs):
            first, last = bounds()[np.searchsorted(bounds(), [first, last])].tolist()
        run(first, last, stop)

    return task


def run_kernel(
    kernel: Callable[..., None],
    dags: DagBatch,
    samples: Samples,
    arguments: tuple[Any, ...],
    workers: int | None,
    title: str | None,
    *,
    scratch_type: np.dtype[Any] = SUMMER,
    passes: Array | None = None,
    slopes: bool = False,
) -> None:
    """Call kernel(scratch, arena, job, first, last, *arguments, stop) on all items of work.

    An item is a row on one segment. With `passes`, which says about how often each row goes through
    the data, it is a whole row. `slopes` says that the kernel differentiates.
    """
    parts, columns, n_samples = parts_of(dags), dags._columns, samples.n_samples
    n_rows = len(columns.node_offsets) - 1
    X = samples.columns_for(parts.variables, workers)
    tables = operation_tables(parts.operators, samples.dtype, slopes)
    masked = ~dags.valid if parts.faults else np.zeros(n_rows, bool)
    masked.setflags(write=False)
    job = Job(columns, tables, masked, X, n_samples)
    most_edges = len(columns.edges) if n_rows == 1 else int(parts.edges.lengths.max(initial=0))
    arena_record = arena_type(most_edges, columns.n_vars)

    def run(first: int, last: int, stop: Array) -> None:
        with borrow(scratch_type) as scratch, borrow(arena_record) as arena:
            kernel(scratch, arena.view(samples.dtype), job, first, last, *arguments, stop)

    edge_cost = (n_samples + _SETUP_SAMPLES) * _SAMPLE_COST
    is_one_pass = passes is None and 0 < n_samples <= SAMPLE_SEGMENT
    if is_one_pass and run_if_small(run, n_rows, (most_edges + 1) * edge_cost, workers, title):
        return
    costs = (parts.edges.lengths + 1) * edge_cost
    if passes is not None:
        costs *= passes
    elif (n_segments := count_segments(n_samples)) != 1:
        costs = np.tile(costs / max(n_segments, 1), n_segments)
    run_chunks(run if slopes else _in_bands(run, costs, workers), costs, workers, title)
