"""`seen.add(key)`, `key in seen` and `len(seen)` as users' compiled functions call them.

Numba compares the signatures of an overload and of its result, so neither has annotations.
"""
# mypy: disable-error-code="no-untyped-def, no-untyped-call, untyped-decorator"

import operator

import numpy as np
from numba import types
from numba.core.errors import TypingError
from numba.extending import overload, overload_method

from isalsr_fast._base.errors import InputError
from isalsr_fast._base.handles import HandleType, ask_python, record_of
from isalsr_fast._kernels.base.addresses import call_at
from isalsr_fast._kernels.sameness import shared_slots
from isalsr_fast._kernels.sameness.shared_slots import ADD_KEY, HAS_KEY, NO_ANSWER

_NOT_A_KEY = "compiled code gives a Seen one key, which is two uint64"


class SeenType(HandleType):
    record = shared_slots.SHARED_TABLE


SEEN = SeenType("Seen", shared_slots.__name__)


def _asking(request: int, key):
    is_pair = isinstance(key, types.BaseTuple) and len(key) == 2
    is_array = isinstance(key, types.Array) and key.ndim == 1 and key.dtype == types.uint64
    if not is_array and not (is_pair and all(isinstance(half, types.Integer) for half in key)):
        raise TypingError(f"{_NOT_A_KEY}, not {key}")

    def ask(seen, key):
        if len(key) != 2:
            raise InputError(_NOT_A_KEY)
        low, high = np.uint64(key[0]), np.uint64(key[1])
        answer = call_at(record_of(seen).entry, (seen._address, request, low, high))
        return ask_python(seen, (request, low, high)) if answer == NO_ANSWER else answer == 1

    return ask


@overload_method(SeenType, "add")
def _add(seen, key):
    return _asking(ADD_KEY, key)


@overload(operator.contains)
def _contains(seen, key):
    return _asking(HAS_KEY, key) if isinstance(seen, SeenType) else None


@overload(len)
def _len(seen):
    return (lambda seen: record_of(seen).count) if isinstance(seen, SeenType) else None
