"""A hash table that numbers keys in order of first appearance."""

import numpy as np

from isalsr_fast._kernels.base.hashing import mix
from isalsr_fast._kernels.base.jit import Array, inline, kernel, prefetch

EMPTY = 0  # any other slot holds 1 + an index into the stored keys
NO_INDEX = -1
_LEAD = 8  # rows; about as many as pass while one read from main memory is under way


@inline
def _home(slots: Array, low: np.uint64, high: np.uint64) -> int:
    return int(np.int64(mix(low) ^ high) & (len(slots) - 1))


@inline
def _fetch_ahead(slots: Array, stored: Array, keys: Array, row: int) -> None:
    """A large table misses the cache twice for a key: at its slot, then at the key it names."""
    if row + 2 * _LEAD < len(keys):
        far, near = keys[row + 2 * _LEAD], keys[row + _LEAD]
        prefetch(slots[_home(slots, far[0], far[1]) :])
        held = slots[_home(slots, near[0], near[1])]
        prefetch(stored[held - (held != EMPTY)])


@inline
def find_slot(slots: Array, stored: Array, low: np.uint64, high: np.uint64) -> int:
    """The slot that holds the key, or the empty one where it belongs."""
    slot = _home(slots, low, high)
    while slots[slot] != EMPTY:
        index = np.int64(slots[slot]) - 1
        if stored[index, 0] == low and stored[index, 1] == high:
            break
        slot = (slot + 1) & (len(slots) - 1)
    return slot


@kernel
def look_up(
    slots: Array, stored: Array, count: int, keys: Array, indices: Array, add: bool
) -> tuple[int, int]:
    """Write each key's index, NO_INDEX for a zero or unknown key. With `add`, store new keys.

    Ends early when `stored` is full. Returns the new count, and how many keys it handled.
    """
    for row in range(len(keys)):
        _fetch_ahead(slots, stored, keys, row)
        low, high = keys[row, 0], keys[row, 1]
        slot = find_slot(slots, stored, low, high)
        if add and slots[slot] == EMPTY and (low | high) != 0:
            if count == len(stored):
                return count, row
            stored[count, 0], stored[count, 1] = low, high
            count += 1
            slots[slot] = count
        indices[row] = np.int64(slots[slot]) - 1
    return count, len(keys)


@kernel
def fill_slots(slots: Array, stored: Array, first: int, last: int) -> None:
    for index in range(first, last):
        _fetch_ahead(slots, stored, stored[:last], index)
        slots[find_slot(slots, stored, stored[index, 0], stored[index, 1])] = index + 1
