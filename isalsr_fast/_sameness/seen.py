"""A set of keys that lasts across batches and processes."""

import os
import threading
from typing import Any

import numpy as np

from isalsr_fast._base.errors import InputError, OnError, check_flag
from isalsr_fast._base.stored import read_stored, write_stored
from isalsr_fast._dags.decoding import DagsLike, as_dags
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._sameness.key_space import Space
from isalsr_fast._sameness.key_table import KeyTable, first_appearances
from isalsr_fast._sameness.keys import keys

_KIND = "Seen"
_VERSION = 1


class Seen:
    """The DAGs met so far, as keys.

    The first batch fixes the operator set. Later batches are aligned to the variables by name.
    """

    __module__ = "isalsr_fast"

    def __init__(self, by_value: bool = True) -> None:
        self._by_value = check_flag("by_value", by_value)
        self._table = KeyTable()
        self._space = Space()
        self._lock = threading.Lock()

    @property
    def by_value(self) -> bool:
        return self._by_value

    @property
    def keys(self) -> Array:
        """The keys, in order of first appearance."""
        return self._table.keys

    @property
    def nbytes(self) -> int:
        return self._table.nbytes

    def __len__(self) -> int:
        return len(self._table)

    def add(
        self,
        dags: DagsLike,
        *,
        n_vars: int | None = None,
        errors: OnError = "raise",
        workers: int | None = None,
    ) -> Array:
        """Add DAGs, or an array of their keys. Returns which rows are new; a masked row is not."""
        with self._lock:
            found, self._space = self._keys_of(dags, n_vars, errors, workers)
            known = len(self._table)
            return first_appearances(self._table.add(found), known)

    def contains(
        self,
        dags: DagsLike,
        *,
        n_vars: int | None = None,
        errors: OnError = "raise",
        workers: int | None = None,
    ) -> Array:
        """Which rows are in the set already. Adds nothing."""
        with self._lock:
            return self._table.find(self._keys_of(dags, n_vars, errors, workers)[0]) >= 0

    def _keys_of(
        self, dags: DagsLike, n_vars: int | None, errors: OnError, workers: int | None
    ) -> tuple[Array, Space]:
        if isinstance(dags, np.ndarray) and dags.dtype.kind in "iuf":
            if dags.dtype != np.uint64 or dags.shape[1:] != (2,):
                raise InputError(f"keys are uint64 of shape (n, 2), not {dags.dtype} {dags.shape}")
            return dags, self._space
        dags, space = self._space.admit(as_dags(dags, n_vars, errors, workers))
        return keys(dags, self._by_value, errors=errors, workers=workers), space

    def merge(self, other: "Seen") -> "Seen":
        """Add all keys of another set to this one, and return this one."""
        if not isinstance(other, Seen):
            raise InputError(f"only a Seen can be merged, not {type(other).__name__}")
        if other.by_value != self.by_value:
            raise InputError("cannot merge a Seen with by_value=True and one with by_value=False")
        state = other.__getstate__()
        with self._lock:
            self._space = self._space.merge(Space.from_json(state["space"]))
            self._table.add(state["keys"])
        return self

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the set to a file, which appears whole or not at all."""
        state = self.__getstate__()
        found = state.pop("keys")
        write_stored(path, _KIND, state, {"keys": found})

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Seen":
        header, arrays = read_stored(path, _KIND, _VERSION)
        seen = cls.__new__(cls)
        seen.__setstate__(header | arrays)
        return seen

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            space = self._space.to_json()
            return {
                "version": _VERSION,
                "by_value": self.by_value,
                "space": space,
                "keys": self.keys,
            }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] > _VERSION:
            raise InputError("this Seen was pickled by a later release of isalsr_fast")
        self._by_value, self._space = state["by_value"], Space.from_json(state["space"])
        self._table, self._lock = KeyTable(len(state["keys"])), threading.Lock()
        self._table.add(state["keys"])

    def __repr__(self) -> str:
        return f"Seen({len(self):,} keys, by_value={self.by_value})"
