"""X, y and weights: checked once, and laid out as the kernels read them."""

import ctypes
import math
from collections.abc import Callable, Sequence
from copy import copy as shallow_copy
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from isalsr_fast._base.errors import InputError
from isalsr_fast._base.ragged import freeze
from isalsr_fast._base.threads import run_chunks
from isalsr_fast._dags.variables import Origin, Variables
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.values.lanes import VECTOR_BYTES
from isalsr_fast._kernels.values.machine import SAMPLE_SEGMENT
from isalsr_fast._kernels.values.scaling import SUMMARY
from isalsr_fast._kernels.values.scores import Target
from isalsr_fast._values.matching import check_numbers, describe_guess, warn_of_guess
from isalsr_fast._values.samples import as_numbers, match_columns, read_table

_COPY_COST = 2  # nanoseconds for one number
_PADDING = VECTOR_BYTES // np.dtype(np.float32).itemsize  # the most samples in a vector
_FLOAT64, _FLOAT32 = np.dtype(np.float64), np.dtype(np.float32)
ONES = freeze(np.ones(SAMPLE_SEGMENT))


def read_dtype(dtype: DTypeLike) -> np.dtype[Any]:
    for choice in (_FLOAT64, _FLOAT32):
        try:
            if choice == dtype:
                return choice
        except TypeError:
            break
    raise InputError(f"dtype must be float64 or float32, not {dtype!r}")


def count_segments(n_samples: int) -> int:
    return -(-n_samples // SAMPLE_SEGMENT)


def _aligned(n_columns: int, n_samples: int, dtype: np.dtype[Any]) -> Array:
    """An empty matrix whose rows are whole vectors."""
    width = -(-n_samples // _PADDING) * _PADDING
    size = n_columns * width * dtype.itemsize
    memory = np.empty(size + VECTOR_BYTES, np.uint8)
    start = -ctypes.addressof(ctypes.c_char.from_buffer(memory.data)) % VECTOR_BYTES
    return np.ndarray((n_columns, width), dtype, memory, start)


def _pack(
    columns: Any, name: Callable[[int], str], dtype: Any, finite: bool, workers: int | None
) -> Array:
    """A matrix or a list of columns, as aligned rows. Refuses NaN, and inf too if `finite`."""
    n_samples = len(columns[0])
    packed = _aligned(len(columns), n_samples, dtype)

    def copy(start: int) -> None:
        # By segments, so that a row-major X is read from the cache for all columns but the first.
        samples = slice(start, min(start + SAMPLE_SEGMENT, n_samples))
        block = packed[:, samples]
        with np.errstate(over="ignore"):
            if isinstance(columns, np.ndarray):
                block[:] = columns[:, samples]
            else:
                for row, column in zip(block, columns, strict=True):
                    row[:] = column[samples]
        if np.count_nonzero(np.isfinite(block)) < block.size:
            for at, row in enumerate(block):
                _check_numbers(name(at), columns[at][samples], row, start, finite)

    def task(first: int, last: int, stop: Array) -> None:
        for segment in range(first, last):
            copy(segment * SAMPLE_SEGMENT)

    if n_samples <= SAMPLE_SEGMENT:  # a search loop's call, which the driver would only slow down
        copy(0)
    else:
        cost = SAMPLE_SEGMENT * len(columns) * _COPY_COST
        run_chunks(task, np.full(count_segments(n_samples), cost), workers)
    # The spare lanes repeat the last sample, so they take no slow path that it does not.
    packed[:, n_samples:] = packed[:, n_samples - 1 : n_samples]
    packed.flags.writeable = False
    return packed


def _check_numbers(what: str, given: Array, packed: Array, start: int, finite: bool) -> None:
    allowed = np.isfinite(packed) | (np.isinf(given) & (not finite))
    for at in np.flatnonzero(~allowed)[:1]:
        found = "NaN or a missing value" if np.isnan(given[at]) else str(given[at])
        reason = f", which is too large for {packed.dtype}" if np.isfinite(given[at]) else ""
        raise InputError(f"{what} has {found} at sample {start + at}{reason}")


def _read_per_sample(given: Any, what: str, n_samples: int, workers: int | None) -> Array:
    array = as_numbers(given, what)
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1:
        raise InputError(f"{what} must hold one number for each sample, not shape {array.shape}")
    if len(array) != n_samples:
        raise InputError(f"{what} has {len(array):,} samples, but X has {n_samples:,}")
    return _pack(array[None], lambda _: what, _FLOAT64, True, workers)[0]


class Samples:
    """X, ready for any batch. With `copy`, later changes to X do not reach it."""

    _finite = False  # whether inf is refused

    def __init__(self, X: Any, dtype: DTypeLike = np.float64, *, copy: bool = False) -> None:
        self.dtype = read_dtype(dtype)
        self.table = read_table(X, copy)
        self.n_samples = self.table.n_samples
        self._packed: tuple[Variables, Array] | None = None
        self._guesses: set[str] = set()  # those that the user has been warned of

    @property
    def has_warned(self) -> bool:
        return bool(self._guesses)

    def places_of(self, variables: Variables) -> Sequence[int]:
        """The column of each variable. Formulas of constants alone read none."""
        if variables.numbers:
            declared = variables.names if variables.origin == Origin.DECLARED else ()
            check_numbers(variables, self.table.names or declared)
        return () if variables.origin == Origin.UNUSED else match_columns(self.table, variables)

    def columns_for(self, variables: Variables, workers: int | None = None) -> Array:
        """[variable, sample], padded to whole vectors. The last result is kept."""
        packed = self._packed
        if packed is None or packed[0] != variables:
            places = self.places_of(variables)
            packed = variables, self._pack_columns(places, workers)
            self._report_guess(variables, places)
            self._packed = packed
        return packed[1]

    def _report_guess(self, variables: Variables, places: Sequence[int]) -> None:
        names = self.table.names
        guess = describe_guess(variables, None if names is None else [names[at] for at in places])
        if guess and guess not in self._guesses:
            warn_of_guess(guess)
            self._guesses.add(guess)

    def _pack_columns(self, places: Sequence[int], workers: int | None) -> Array:
        table = self.table
        if not places:  # the kernels still load a first variable
            columns: Any = np.zeros((1, self.n_samples))
        elif isinstance(table.columns, np.ndarray) and isinstance(places, range):
            columns = table.columns[: len(places)]
        else:
            columns = [table.read_column(place) for place in places]
        return _pack(
            columns, lambda at: table.describe(places[at]), self.dtype, self._finite, workers
        )


class BoundData(Samples):
    """X with y and weights, bound once for any number of calls."""

    _finite = True

    def __init__(
        self,
        X: Any,
        y: Any,
        weights: Any = None,
        dtype: DTypeLike = np.float64,
        *,
        copy: bool = False,
        workers: int | None = None,
    ) -> None:
        super().__init__(X, dtype, copy=copy)
        if self.n_samples == 0:
            raise InputError("X has no samples")
        self._y = _read_per_sample(y, "y", self.n_samples, workers)
        self._weights = None if weights is None else self._read_weights(weights, workers)
        self.total_weight = float(self.n_samples if self.weights is None else self.weights.sum())

    def _read_weights(self, given: Any, workers: int | None) -> Array:
        weights = _read_per_sample(given, "weights", self.n_samples, workers)
        for at in np.flatnonzero(weights < 0)[:1]:
            raise InputError(f"weights has the negative value {weights[at]} at sample {at}")
        if not weights.any():
            raise InputError("all weights are zero")
        # Only ratios count. A power of two keeps the sums in range and rounds nothing.
        return np.ldexp(weights, -math.frexp(weights.max())[1])

    @property
    def y(self) -> Array:
        return self._y[: self.n_samples]

    @property
    def weights(self) -> Array | None:
        return None if self._weights is None else self._weights[: self.n_samples]

    @cached_property
    def _widened(self) -> "BoundData":
        widened = shallow_copy(self)
        widened.dtype, widened._packed = _FLOAT64, None
        return widened

    @property
    def in_float64(self) -> "BoundData":
        return self if self.dtype == np.float64 else self._widened

    @cached_property
    def target(self) -> Target:
        if self._weights is None:
            return Target(freeze(self._y), ONES, False)
        return Target(freeze(self._y), freeze(self._weights), True)

    @cached_property
    def root_target(self) -> Target:
        """With the square roots of the weights."""
        if self._weights is None:
            return self.target
        return self.target._replace(weights=freeze(np.sqrt(self._weights)))

    @cached_property
    def summaries(self) -> Array:
        """What linear scaling needs to know of each segment."""
        summaries = []
        for start in range(0, self.n_samples, SAMPLE_SEGMENT):
            y = self.y[start : start + SAMPLE_SEGMENT]
            weights = ONES if self.weights is None else self.weights[start:]
            heaviest, total = weights[: len(y)].argmax(), weights[: len(y)].sum()
            with np.errstate(over="ignore", invalid="ignore"):
                # Measured from one of its values, the mean of a constant y is exact.
                excess = (weights[: len(y)] * (y - y[heaviest])).sum() / (total or 1)
            summaries.append((heaviest, total, y[heaviest] + excess))
        return freeze(np.array(summaries, SUMMARY))

    @cached_property
    def y_length(self) -> float:
        """The root of the weighted sum of y², which no square overflows on the way to."""
        weighted = self.y if self.weights is None else self.y * np.sqrt(self.weights)
        largest = float(abs(weighted).max()) or 1.0
        return largest * math.sqrt(np.square(weighted / largest).sum())

    @cached_property
    def variance(self) -> float:
        """Of y, weighted. Exactly 0 if y is constant."""
        origin = self.y[0 if self.weights is None else self.weights.argmax()]
        with np.errstate(over="ignore", invalid="ignore"):
            shifted = self.y - origin
            shifted -= np.average(shifted, weights=self.weights)
            return float(np.average(shifted * shifted, weights=self.weights))
