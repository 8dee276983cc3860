"""One key at a time in a table of `key_slots.py`, for threads that do not hold the GIL."""

import numpy as np

from isalsr_fast._kernels.base.addresses import array_at, try_lock, unlock
from isalsr_fast._kernels.base.jit import Record, inline, kernel, record
from isalsr_fast._kernels.sameness.key_slots import EMPTY, find_slot

HAS_KEY, ADD_KEY, LOCK_TABLE, UNLOCK_TABLE = range(4)
NO_ANSWER = -1  # the table is full, or its lock stays taken
# A holder that is compiled code lets go within a few tries. Python may be waiting for the GIL.
_LOCK_TRIES = 20_000

SHARED_TABLE = record(
    lock=(np.uint8, 1),
    entry=np.int64,  # the address of `answer_for_key`
    count=np.int64,
    capacity=np.int64,
    n_slots=np.int64,
    stored=np.int64,  # addresses
    slots=np.int64,
)


@inline
def _look_up_one(table: Record, adds: bool, low: np.uint64, high: np.uint64) -> int:
    slots = array_at(table.slots, table.n_slots, np.uint32)
    stored = array_at(table.stored, (table.capacity, 2), np.uint64)
    slot = find_slot(slots, stored, low, high)
    if not adds or slots[slot] != EMPTY or (low | high) == 0:
        return int(slots[slot] != EMPTY and not adds)
    if table.count == table.capacity:
        return NO_ANSWER
    stored[table.count, 0], stored[table.count, 1] = low, high
    table.count += 1
    slots[slot] = table.count
    return 1


@kernel
def answer_for_key(address: int, request: int, low: np.uint64, high: np.uint64) -> int:
    """1 if the table has the key, has just gained it, or is locked, as asked. Else 0."""
    table = array_at(address, 1, SHARED_TABLE)[0]
    if request == UNLOCK_TABLE:
        unlock(table.lock)
        return 0
    for _ in range(_LOCK_TRIES):
        if try_lock(table.lock):
            if request == LOCK_TABLE:
                return 1
            answer = _look_up_one(table, request == ADD_KEY, low, high)
            unlock(table.lock)
            return answer
    return NO_ANSWER
