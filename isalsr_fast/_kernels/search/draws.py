"""Random numbers: one SplitMix64 stream for each row, so that no row depends on another."""

import numpy as np

from isalsr_fast._kernels.base.hashing import mix
from isalsr_fast._kernels.base.jit import Array, Record, inline, record

_U = np.uint64
_GOLDEN = _U(0x9E3779B97F4A7C15)
_HALF = _U(32)
_MANTISSA_SHIFT, _MANTISSA_UNIT = _U(11), 2.0**-53

STREAM = record(state=np.uint64)


@inline
def start_stream(stream: Record, key: np.uint64, row: int) -> None:
    stream.state = mix(key + _U(row + 1) * _GOLDEN)


@inline
def _next_bits(stream: Record) -> np.uint64:
    stream.state += _GOLDEN
    return mix(stream.state)


@inline
def draw_below(stream: Record, bound: int) -> int:
    """An integer in [0, bound). Each has its share of the chance to within 2^-32."""
    return int(np.int64(((_next_bits(stream) >> _HALF) * _U(bound)) >> _HALF))


@inline
def draw_fraction(stream: Record) -> float:
    """A number in [0, 1)."""
    return float(_next_bits(stream) >> _MANTISSA_SHIFT) * _MANTISSA_UNIT


@inline
def draw_from(stream: Record, choices: Array) -> int:
    return int(choices[draw_below(stream, len(choices))])
