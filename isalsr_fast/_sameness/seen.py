"""A set of keys that lasts across batches and processes."""

import os
from typing import Any

import numpy as np

from isalsr_fast._base.errors import InputError, OnError
from isalsr_fast._base.stored import read_stored, write_stored
from isalsr_fast._dags.batch import DagBatch
from isalsr_fast._dags.decoding import DagsLike, as_dags
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.sameness.shared_slots import ADD_KEY, HAS_KEY
from isalsr_fast._sameness.key_space import Space
from isalsr_fast._sameness.key_table import first_appearances
from isalsr_fast._sameness.keys import ByValue, check_by_value, keys
from isalsr_fast._sameness.seen_methods import SEEN
from isalsr_fast._sameness.shared_table import Key, SharedTable, as_one_key

_KIND = "Seen"
_VERSION = 2  # version 1 has no by_value="fixed"


class Seen:
    """The DAGs met so far, as keys.

    The first batch fixes the operator set. Later batches are aligned to the variables by name.
    `len(seen)` counts the keys, and `dag in seen` asks for a batch of one row, or for one key.
    A `numba.njit` function that is passed the set may call `add(key)`, `key in seen` and `len`.
    Threads may share it.

    Parameters
    ----------
    by_value : bool or "fixed", default True
        Which constants are told apart by their values, as in `keys`.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> seen = isr.Seen()
    >>> seen.add(isr.parse(["x + y", "y + x"])).tolist()
    [True, False]
    >>> isr.parse("y + x") in seen
    True
    """

    __module__ = "isalsr_fast"
    _numba_type_ = SEEN

    def __init__(self, by_value: ByValue = True) -> None:
        self._by_value = check_by_value(by_value)
        self._table = SharedTable()
        self._space = Space()

    @property
    def by_value(self) -> ByValue:
        """Which constants are told apart by their values.

        Returns
        -------
        bool or "fixed"
            As given when the set was made.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> isr.Seen("fixed").by_value
        'fixed'
        """
        return self._by_value

    @property
    def keys(self) -> Array:
        """The keys, in order of first appearance.

        Returns
        -------
        ndarray of uint64, of shape (n, 2)
            Read-only.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> isr.Seen().keys.shape
        (0, 2)
        """
        with self._table:
            return self._table.keys

    @property
    def nbytes(self) -> int:
        """The memory that the set takes.

        Returns
        -------
        int
            In bytes: at most 48 for each key, once there are a few.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> isr.Seen().nbytes < 100
        True
        """
        return self._table.nbytes

    def __len__(self) -> int:
        with self._table:
            return len(self._table)

    def add(
        self,
        dags: DagsLike | Key,
        *,
        n_vars: int | None = None,
        errors: OnError = "raise",
        workers: int | None = None,
    ) -> Any:
        """Add DAGs, and tell which of them are new.

        Parameters
        ----------
        dags : DagBatch, strings, ndarray of uint64, or one key
            The DAGs, or their keys with the shape (n, 2). IsalSR strings need `n_vars`.
        n_vars : int, optional
            The number of variables, for strings.
        errors : {"raise", "mask"}, default "raise"
            Whether a bad row raises `RowError`, or stays in place as a masked row.
        workers : int, optional
            The number of threads. All cores by default.

        Returns
        -------
        ndarray of bool, or bool for one key
            True for the first row of each DAG that was not in the set. False for a masked row.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> isr.Seen().add(isr.parse(["x + y", "y + x", "x * y"])).tolist()
        [True, False, True]
        """
        if key := as_one_key(dags):
            return self._table.ask(ADD_KEY, key)
        with self._table:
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
        """Which rows are in the set already. Adds nothing.

        Parameters
        ----------
        dags : DagBatch, strings, or ndarray of uint64
            The DAGs, or their keys with the shape (n, 2). IsalSR strings need `n_vars`.
        n_vars : int, optional
            The number of variables, for strings.
        errors : {"raise", "mask"}, default "raise"
            Whether a bad row raises `RowError`, or stays in place as a masked row.
        workers : int, optional
            The number of threads. All cores by default.

        Returns
        -------
        ndarray of bool
            False for a masked row.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> isr.Seen().contains(isr.parse(["x + y"])).tolist()
        [False]
        """
        with self._table:
            return self._table.find(self._keys_of(dags, n_vars, errors, workers)[0]) >= 0

    def __contains__(self, dag: object) -> bool:
        if key := as_one_key(dag):
            return self._table.ask(HAS_KEY, key)
        if not isinstance(dag, DagBatch | np.ndarray) or len(dag) != 1:
            raise InputError(
                "`in` takes a DagBatch of one row, or one key. For several rows, or for strings "
                "with n_vars=, call seen.contains(dags)"
            )
        return bool(self.contains(dag)[0])

    @property
    def _address(self) -> int:
        return self._table.address

    def _serve(self, request: int, low: int, high: int) -> bool:
        """For compiled code that has found the table full, or locked."""
        return self._table.ask(request, (np.uint64(low), np.uint64(high)))

    def _keys_of(
        self, dags: Any, n_vars: int | None, errors: OnError, workers: int | None
    ) -> tuple[Array, Space]:
        if isinstance(dags, np.ndarray) and dags.dtype.kind in "iuf":
            if dags.dtype != np.uint64 or dags.shape[1:] != (2,):
                raise InputError(f"keys are uint64 of shape (n, 2), not {dags.dtype} {dags.shape}")
            return dags, self._space
        dags, space = self._space.admit(as_dags(dags, n_vars, errors, workers))
        return keys(dags, self._by_value, errors=errors, workers=workers), space

    def merge(self, other: "Seen") -> "Seen":
        """Add all keys of another set to this one.

        Parameters
        ----------
        other : Seen
            With the same `by_value` and operator set, and its variables in the same places.

        Returns
        -------
        Seen
            This set.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> other = isr.Seen()
        >>> _ = other.add(isr.parse("x + y"))
        >>> len(isr.Seen().merge(other))
        1
        """
        if not isinstance(other, Seen):
            raise InputError(f"only a Seen can be merged, not {type(other).__name__}")
        if other.by_value != self.by_value:
            raise InputError(
                f"cannot merge a Seen with by_value={self.by_value!r} and one with "
                f"by_value={other.by_value!r}"
            )
        state = other.__getstate__()
        with self._table:
            self._space = self._space.merge(Space.from_json(state["space"]))
            self._table.add(state["keys"])
        return self

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the set to a file, which appears whole or not at all.

        Parameters
        ----------
        path : str or path
            The file, a NumPy `.npz` archive. One that exists is replaced.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     isr.Seen("fixed").save(f"{folder}/seen.npz")
        ...     isr.Seen.load(f"{folder}/seen.npz")
        Seen(0 keys, by_value='fixed')
        """
        state = self.__getstate__()
        found = state.pop("keys")
        write_stored(path, _KIND, state, {"keys": found})

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Seen":
        """Read a set that `save` wrote, in this release or an earlier one.

        Parameters
        ----------
        path : str or path
            The file. One that is damaged, or of another kind, raises `InputError`.

        Returns
        -------
        Seen
            With the keys, `by_value`, variables and operator set that were saved.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     isr.Seen("fixed").save(f"{folder}/seen.npz")
        ...     isr.Seen.load(f"{folder}/seen.npz")
        Seen(0 keys, by_value='fixed')
        """
        header, arrays = read_stored(path, _KIND, _VERSION)
        seen = cls.__new__(cls)
        seen.__setstate__(header | arrays)
        return seen

    def __getstate__(self) -> dict[str, Any]:
        with self._table:
            space = self._space.to_json()
            return {
                "version": _VERSION,
                "by_value": self.by_value,
                "space": space,
                "keys": self._table.keys,
            }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] > _VERSION:
            raise InputError("this Seen was pickled by a later release of isalsr_fast")
        self._by_value, self._space = state["by_value"], Space.from_json(state["space"])
        self._table = SharedTable(len(state["keys"]))
        self._table.add(state["keys"])

    def __repr__(self) -> str:
        return f"Seen({len(self):,} keys, by_value={self.by_value!r})"
