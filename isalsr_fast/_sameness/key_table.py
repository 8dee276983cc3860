"""Numbers keys in order of first appearance."""

import numpy as np

from isalsr_fast._base.errors import InputError
from isalsr_fast._base.ragged import GROWTH, freeze
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.sameness.key_slots import fill_slots, look_up

MAX_KEYS = 2**32 - 2
_SLOTS_PER_KEY = 4 / 3  # at least; the count is rounded up to a power of two
_KEYS_PER_CALL = 1 << 20  # Ctrl-C is heard between calls


class KeyTable:
    """Takes at most 24 bytes for a key and 16 for its slots. Not for several threads at once."""

    def __init__(self, expected: int = 0) -> None:
        self._count = 0
        self._stored = np.empty((0, 2), np.uint64)
        self._slots = np.zeros(0, np.uint32)
        self._reserve(max(expected, 1))

    def __len__(self) -> int:
        return self._count

    @property
    def keys(self) -> Array:
        """The keys, by index."""
        return freeze(self._stored[: self._count])

    @property
    def nbytes(self) -> int:
        return self._stored.nbytes + self._slots.nbytes

    def add(self, keys: Array) -> Array:
        """Each key's index, -1 for the zero key. New keys get the next indices."""
        return self._look_up(keys, add=True)

    def find(self, keys: Array) -> Array:
        """Each key's index, -1 if it is not in the table."""
        return self._look_up(keys, add=False)

    def _look_up(self, keys: Array, add: bool) -> Array:
        keys, indices, done = freeze(keys), np.empty(len(keys), np.int64), 0
        while done < len(keys):
            part = keys[done : done + _KEYS_PER_CALL]
            self._count, handled = look_up(
                self._slots, self._stored, self._count, part, indices[done:], add
            )
            done += handled
            if handled < len(part):
                if self._count == MAX_KEYS:
                    raise InputError(f"a set of keys holds at most {MAX_KEYS:,}")
                self._reserve(min(int(self._count * GROWTH) + 1, MAX_KEYS))
        return indices

    def _reserve(self, capacity: int) -> None:
        stored = np.empty((capacity, 2), np.uint64)
        stored[: self._count] = self._stored[: self._count]
        slots = self._slots
        if len(slots) <= capacity * _SLOTS_PER_KEY:
            slots = np.zeros(1 << int(capacity * _SLOTS_PER_KEY).bit_length(), np.uint32)
            for first in range(0, self._count, _KEYS_PER_CALL):
                fill_slots(slots, stored, first, min(first + _KEYS_PER_CALL, self._count))
        self._stored, self._slots = stored, slots


def first_appearances(indices: Array, known: int = 0) -> Array:
    """Which rows brought a new key, given `add`'s result and how many keys there were before."""
    highest = np.maximum.accumulate(np.concatenate(([known - 1], indices)))
    return highest[1:] > highest[:-1]
