"""The order of two texts, eight bytes at a time."""

import sys
from typing import Any

import numba
import numpy as np
from llvmlite import ir

from isalsr_fast._kernels.base.jit import Array, inline, intrinsic

_WORD_BYTES = 8
_BYTE_BITS = 8


@intrinsic
def _read_word(typing_context: Any, text: Any, at: Any) -> Any:
    """text[at:at + 8] as a number whose highest byte is the first, so that both sort alike."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        place = builder.bitcast(builder.gep(data, [arguments[1]]), ir.IntType(64).as_pointer())
        word = builder.load(place, align=1)
        return builder.bswap(word) if sys.byteorder == "little" else word

    return numba.uint64(text, numba.int64), generate


@inline
def comes_after(text: Array, other: Array, length: int) -> bool:
    """Whether text[:length] is later in ASCII order. Both have room for 8 bytes more."""
    at = 0
    while at + _WORD_BYTES < length and _read_word(text, at) == _read_word(other, at):
        at += _WORD_BYTES
    beyond = np.uint64(max(at + _WORD_BYTES - length, 0) * _BYTE_BITS)
    return length > 0 and _read_word(text, at) >> beyond > _read_word(other, at) >> beyond
