"""The table of a `Seen`, which Python and users' compiled functions may use at the same time.

Compiled code holds the table's lock only for one key, and never waits for the GIL meanwhile. If it
cannot have the lock, or the table must grow, it hands its key to Python.
"""

import threading
import time
from typing import Any

import numba
import numpy as np

from isalsr_fast._base.errors import InputError
from isalsr_fast._base.handles import find_entry
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.sameness.shared_slots import (
    ADD_KEY,
    LOCK_TABLE,
    NO_ANSWER,
    SHARED_TABLE,
    UNLOCK_TABLE,
    answer_for_key,
)
from isalsr_fast._sameness.key_table import KeyTable

Key = tuple[np.uint64, np.uint64]
_NO_KEY = np.uint64(0), np.uint64(0)
_WHOLE = int, np.integer


def as_one_key(given: Any) -> Key | None:
    """The key, if this is a pair of whole numbers."""
    if isinstance(given, np.ndarray) and given.shape == (2,) and given.dtype == np.uint64:
        return given[0], given[1]
    if type(given) is not tuple or len(given) != 2:
        return None
    low, high = given
    if type(low) is type(high) is np.uint64:
        return given
    if not (isinstance(low, _WHOLE) and isinstance(high, _WHOLE)):
        return None
    if not (0 <= low < 2**64 and 0 <= high < 2**64):
        raise InputError(f"a key is two uint64, not {given!r:.60}")
    return np.uint64(low), np.uint64(high)


class SharedTable(KeyTable):
    """Use the methods of a `KeyTable` only inside `with table:`."""

    def __init__(self, expected: int = 0) -> None:
        super().__init__(expected)
        self._lock = threading.Lock()
        self._shared: Array | None = None  # made when one key is first asked for
        self._address = 0

    @property
    def address(self) -> int:
        """That of the table's record, which stays where it is."""
        if not self._address:
            kinds = numba.int64, numba.int64, numba.uint64, numba.uint64
            shared = np.zeros(1, SHARED_TABLE)
            shared["entry"] = find_entry(answer_for_key, kinds)
            with self._lock:
                if self._shared is None:
                    self._publish(shared)
                    self._shared, self._address = shared, shared.ctypes.data
        return self._address

    def _publish(self, shared: Array) -> None:
        shared["count"], shared["capacity"] = self._count, len(self._stored)
        shared["stored"], shared["slots"] = self._stored.ctypes.data, self._slots.ctypes.data
        shared["n_slots"] = len(self._slots)
        self._published = self._stored, self._slots  # outlive a growth that is interrupted

    def __enter__(self) -> None:
        self._lock.acquire()
        try:
            if self._shared is not None:
                while answer_for_key(self._address, LOCK_TABLE, *_NO_KEY) == NO_ANSWER:
                    time.sleep(0)
                self._count = self._shared["count"].item()
        except BaseException:
            self._lock.release()
            raise

    def __exit__(self, *error: object) -> None:
        try:
            if self._shared is not None:
                self._publish(self._shared)
                answer_for_key(self._address, UNLOCK_TABLE, *_NO_KEY)
        finally:
            self._lock.release()

    def ask(self, request: int, key: Key) -> bool:
        """Whether the table has the key; for ADD_KEY, whether it has just gained it."""
        answer = answer_for_key(self._address or self.address, request, *key)
        if answer != NO_ANSWER:
            return answer == 1
        with self:
            keys, known = np.array([key]), len(self)
            return bool(
                self.add(keys)[0] >= known if request == ADD_KEY else self.find(keys)[0] >= 0
            )
