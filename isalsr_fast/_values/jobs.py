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
from isalsr_fast._base.ragged import freeze
from isalsr_fast._base.threads import borrow, run_chunks
from isalsr_fast._dags.batch import DagBatch, variables_of
from isalsr_fast._kernels.base.jit import Array, record
from isalsr_fast._kernels.base.limits import MAX_NODES
from isalsr_fast._kernels.values.lanes import VECTOR_BYTES
from isalsr_fast._kernels.values.machine import MACHINE, SLOT_BYTES, VECTORS_PER_VALUE, Job
from isalsr_fast._kernels.values.program import VALUES_PER_NODE
from isalsr_fast._values.data import Samples, count_segments
from isalsr_fast._values.operation_tables import operation_tables

# For sizing chunks: the nanoseconds of an edge are its samples, and this many more, times the cost.
_SETUP_SAMPLES = 100
_SAMPLE_COST = 0.2
_SPARE_NODES = 4  # the root, the ones, and the slots that derivatives keep for themselves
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
def _arena_type(size_exponent: int) -> np.dtype[Any]:
    return record(bytes=(np.uint8, SLOT_BYTES + 2**size_exponent))


def run_kernel(
    kernel: Callable[..., None],
    dags: DagBatch,
    samples: Samples,
    arguments: tuple[Any, ...],
    workers: int | None,
    title: str | None,
    *,
    scratch_type: np.dtype[Any] = MACHINE,
    passes: Array | None = None,
    slopes: bool = False,
) -> None:
    """Call kernel(scratch, arena, job, first, last, *arguments, stop) on all items of work.

    An item is a row on one segment. With `passes`, which says about how often each row goes through
    the data, it is a whole row. `slopes` says that the kernel differentiates.
    """
    X = samples.columns_for(variables_of(dags), workers)
    tables = operation_tables(dags.operators, samples.dtype, slopes)
    job = Job(dags._columns, tables, freeze(~dags.valid), X, samples.n_samples)
    n_edges = dags.edges.lengths
    most_edges = int(n_edges.max(initial=0))
    # A node has an edge into it, so the edges bound the nodes too.
    n_values = (
        most_edges + (min(most_edges + dags.n_vars, MAX_NODES) + _SPARE_NODES) * VALUES_PER_NODE
    )
    arena_type = _arena_type((n_values * VECTORS_PER_VALUE * VECTOR_BYTES).bit_length())

    def task(first: int, last: int, stop: Array) -> None:
        with borrow(scratch_type) as scratch, borrow(arena_type) as arena:
            kernel(
                scratch, arena["bytes"][0].view(samples.dtype), job, first, last, *arguments, stop
            )

    costs = (n_edges + 1) * ((samples.n_samples + _SETUP_SAMPLES) * _SAMPLE_COST)
    if passes is not None:
        costs *= passes
    elif (n_segments := count_segments(samples.n_samples)) != 1:
        costs = np.repeat(costs / max(n_segments, 1), n_segments)
    run_chunks(task, costs, workers, title)
