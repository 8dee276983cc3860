"""A set of keys that lasts across batches and processes."""

import os
import threading
from typing import Any

import numpy as np

from isalsr_fast._base.errors import InputError, OnError
from isalsr_fast._base.stored import read_stored, write_stored
from isalsr_fast._dags.batch import DagBatch
from isalsr_fast._dags.decoding import DagsLike, as_dags
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._sameness.key_space import Space
from isalsr_fast._sameness.key_table import KeyTable, first_appearances
from isalsr_fast._sameness.keys import ByValue, check_by_value, keys

_KIND = "Seen"
_VERSION = 2  # version 1 has no by_value="fixed"


class Seen:
    """The DAGs met so far, as keys.

    The first batch fixes the operator set. Later batches are aligned to the variables by name.
    `len(seen)` counts the keys, and `dag in seen` asks for a batch of one row.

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

    def __init__(self, by_value: ByValue = True) -> None:
        self._by_value = check_by_value(by_value)
        self._table = KeyTable()
        self._space = Space()
        self._lock = threading.Lock()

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
        return len(self._table)

    def add(
        self,
        dags: DagsLike,
        *,
        n_vars: int | None = None,
        errors: OnError = "raise",
        workers: int | None = None,
    ) -> Array:
        """Add DAGs, and tell which of them are new.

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
            True for the first row of each DAG that was not in the set. False for a masked row.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> isr.Seen().add(isr.parse(["x + y", "y + x", "x * y"])).tolist()
        [True, False, True]
        """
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
        with self._lock:
            return self._table.find(self._keys_of(dags, n_vars, errors, workers)[0]) >= 0

    def __contains__(self, dag: object) -> bool:
        if isinstance(dag, np.ndarray) and dag.shape == (2,):
            dag = dag[np.newaxis]
        if not isinstance(dag, DagBatch | np.ndarray) or len(dag) != 1:
            raise InputError(
                "`in` takes a DagBatch of one row, or one key. For several rows, or for strings "
                "with n_vars=, call seen.contains(dags)"
            )
        return bool(self.contains(dag)[0])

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
        with self._lock:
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
        return f"Seen({len(self):,} keys, by_value={self.by_value!r})"
