"""Two published hash functions: SplitMix64's finalizer, and MurmurHash3 (x64, 128 bits)."""

import numpy as np

from isalsr_fast._kernels.base.jit import Array, helper, inline

_U = np.uint64
_SPLITMIX_1, _SPLITMIX_2 = _U(0xBF58476D1CE4E5B9), _U(0x94D049BB133111EB)
_BLOCK_1, _BLOCK_2 = _U(0x87C37B91114253D5), _U(0x4CF5AD432745937F)
_ROUND_1, _ROUND_2 = _U(0x52DCE729), _U(0x38495AB5)
_FINAL_1, _FINAL_2 = _U(0xFF51AFD7ED558CCD), _U(0xC4CEB9FE1A85EC53)
_WORDS_PER_BLOCK = 4


@inline
def mix(value: np.uint64) -> np.uint64:
    """A bijection in which every input bit affects every output bit."""
    value = (value ^ (value >> _U(30))) * _SPLITMIX_1
    value = (value ^ (value >> _U(27))) * _SPLITMIX_2
    return value ^ (value >> _U(31))


@inline
def _rotate(value: np.uint64, bits: int) -> np.uint64:
    return (value << _U(bits)) | (value >> _U(64 - bits))


@inline
def _finalize(value: np.uint64) -> np.uint64:
    value = (value ^ (value >> _U(33))) * _FINAL_1
    value = (value ^ (value >> _U(33))) * _FINAL_2
    return value ^ (value >> _U(33))


@inline
def _read_block(words: Array, at: int) -> tuple[np.uint64, np.uint64]:
    first = _U(words[at]) | (_U(words[at + 1]) << _U(32))
    second = _U(words[at + 2]) | (_U(words[at + 3]) << _U(32))
    return _rotate(first * _BLOCK_1, 31) * _BLOCK_2, _rotate(second * _BLOCK_2, 33) * _BLOCK_1


@helper
def murmur3(words: Array, count: int) -> tuple[np.uint64, np.uint64]:
    """The hash, with seed 0, of `count` little-endian uint32. Overwrites the four after them."""
    for at in range(count, count + _WORDS_PER_BLOCK):
        words[at] = 0
    low = high = _U(0)
    tail = count - count % _WORDS_PER_BLOCK
    for at in range(0, tail, _WORDS_PER_BLOCK):
        first, second = _read_block(words, at)
        low = (_rotate(low ^ first, 27) + high) * _U(5) + _ROUND_1
        high = (_rotate(high ^ second, 31) + low) * _U(5) + _ROUND_2
    first, second = _read_block(words, tail)
    n_bytes = _U(4 * count)
    low, high = low ^ first ^ n_bytes, high ^ second ^ n_bytes
    low += high
    high += low
    low, high = _finalize(low), _finalize(high)
    return low + high, low + high + high
