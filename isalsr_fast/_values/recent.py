"""Keeps the data of the latest call, since a loop passes the same small arrays again and again.

They are recognised by their bytes, so an array that was changed in place is read anew.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from isalsr_fast._values.data import BoundData, Samples, read_dtype

MOST_BYTES = 1 << 18  # of one array; a larger one takes longer to score on than to read

_Data = TypeVar("_Data", bound=Samples)
_latest: dict[object, tuple[list[Any], Any]] = {}


def _describe(arrays: tuple[Any, ...]) -> list[Any] | None:
    """All that there is to know of these arrays; None unless they are small and plain."""
    facts: list[Any] = []
    for array in arrays:
        if array is None:
            facts.append(None)
        elif type(array) is np.ndarray and array.nbytes <= MOST_BYTES and not array.dtype.hasobject:
            # The names of a dtype can change in place too.
            facts += array.shape, array.dtype, array.dtype.names, array.tobytes()
        else:
            return None
    return facts


def _recall(kind: Callable[..., _Data], arrays: tuple[Any, ...], dtype: DTypeLike) -> _Data | None:
    facts = _describe(arrays)
    if facts is None:
        return None
    facts.append(read_dtype(dtype))
    known, data = _latest.get(kind, (None, None))
    if data is None or known != facts or data.has_warned:  # each call gives its own warnings
        data = kind(*arrays, dtype, copy=True)
        _latest[kind] = facts, data
    return data


def read_samples(X: Any, dtype: DTypeLike = np.float64) -> Samples:
    return _recall(Samples, (X,), dtype) or Samples(X, dtype)


def bind_data(X: Any, y: Any, weights: Any, dtype: DTypeLike, workers: int | None) -> BoundData:
    recalled = _recall(BoundData, (X, y, weights), dtype)
    return recalled or BoundData(X, y, weights, dtype, workers=workers)
