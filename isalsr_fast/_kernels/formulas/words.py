"""The names that a formula may use, and those met in it, in one hash table."""

from typing import NamedTuple

import numpy as np

from isalsr_fast._kernels.base.jit import Array, Record, helper, inline, record
from isalsr_fast._kernels.base.limits import MAX_CHARS, MAX_VARS
from isalsr_fast._kernels.base.text import Text
from isalsr_fast._kernels.formulas.recipe import FIRST_STEP, FIRST_VARIABLE_ITEM
from isalsr_fast._kernels.formulas.symbols import DIGIT, read_symbol
from isalsr_fast._kernels.formulas.templates import Templates

# How a name is written. Each way has names of its own: exp(exp) and "pi" are no clash.
CALLED, BARE, QUOTED = range(3)
# The x of x[0] and its 0, a name with spaces and no quotes, and the np and the e of np.e.
INDEXED, COLUMN, SPACED, MODULE, IN_NUMPY, IN_MATH = range(3, 9)
NO_WORD = 0
MAX_NAME_BYTES = MAX_CHARS  # of all names together
MAX_KNOWN_WORDS = 10 * MAX_VARS  # variables and parameters in all their spellings, and built-ins
_WORD_ROOM = 1 + MAX_KNOWN_WORDS + MAX_VARS
_BUCKETS = 4096
_HASH_FACTOR = 33
_UPPER_A, _UPPER_Z, _LOWER_A = b"AZa"

WORDS = record(
    count=np.int64,  # words are numbered from 1
    n_known=np.int64,  # the words up to here came from the vocabulary
    stamp=np.int64,  # that vocabulary's
    # The name being read lies after the last word's bytes, so keeping it copies nothing.
    length=np.int64,
    hash=np.int64,
    bucket=(np.int32, _BUCKETS),
    slot=(np.int32, _WORD_ROOM),
    next_in_bucket=(np.int32, _WORD_ROOM),
    way=(np.uint8, _WORD_ROOM),
    stop=(np.int32, _WORD_ROOM),  # word w is spelt bytes[stop[w - 1]:stop[w]]
    bytes=(np.uint8, MAX_NAME_BYTES + MAX_CHARS),
)


class Vocabulary(NamedTuple):
    """Word w + 1 is spelt by row w of `names`, written in `ways[w]`, and means `meanings[w]`."""

    names: Text
    ways: Array
    meanings: Array
    templates: Templates
    learns: bool  # an unknown name is a new variable
    juxtaposes: bool  # (a)(b) is a product
    signs_bases: bool  # -2^x is (-2)^x
    stamp: int  # not 0, and the same only for the same `names` and `ways`


@inline
def _hash_byte(hashed: int, byte: int) -> int:
    return (hashed * _HASH_FACTOR + byte) & (_BUCKETS - 1)


@inline
def _append(words: Record, byte: int) -> None:
    words.bytes[words.stop[words.count] + words.length] = byte
    words.length += 1
    words.hash = _hash_byte(words.hash, byte)


@inline
def read_bare_name(words: Record, data: Array, at: int, end: int) -> int:
    """Returns where the name ends."""
    first = words.stop[words.count]
    length = hashed = 0
    while read_symbol(data, at + length, end)[0] <= DIGIT:
        byte = data[at + length]
        words.bytes[first + length] = byte
        length, hashed = length + 1, _hash_byte(hashed, byte)
    words.length, words.hash = length, hashed
    return at + length


@helper
def read_quoted_name(words: Record, data: Array, start: int, end: int) -> int:
    """Returns where the name ends, or `start` if it is empty or never closed."""
    words.length = words.hash = 0
    at = start + 1
    while at < end:
        if data[at] == data[start]:
            at += 1
            if at == end or data[at] != data[start]:
                return at if words.length > 0 else start
        _append(words, data[at])
        at += 1
    return start


@helper
def read_span(words: Record, data: Array, start: int, stop: int) -> None:
    """Take these bytes as the name just read."""
    words.length = words.hash = 0
    for at in range(start, stop):
        _append(words, data[at])


@inline
def fold_case(words: Record) -> None:
    """Put the name just read in lower case."""
    first, length = words.stop[words.count], words.length
    words.length = words.hash = 0
    for at in range(first, first + length):
        byte = np.int64(words.bytes[at])
        _append(words, int(byte + (_LOWER_A - _UPPER_A) * (_UPPER_A <= byte <= _UPPER_Z)))


@inline
def _is_spelt(words: Record, word: int) -> bool:
    first, read = words.stop[word - 1], words.stop[words.count]
    if words.stop[word] - first != words.length:
        return False
    at = 0
    while at < words.length and words.bytes[first + at] == words.bytes[read + at]:
        at += 1
    return at == words.length


@inline
def find_word(words: Record, way: int) -> int:
    """The word for the name just read, or NO_WORD."""
    word = words.bucket[_hash_byte(words.hash, way)]
    while word != NO_WORD and not (words.way[word] == way and _is_spelt(words, word)):
        word = words.next_in_bucket[word]
    return word


@helper
def look_up(words: Record, way: int) -> int:
    """`find_word` for the rare paths, which need no copy of their own."""
    return find_word(words, way)


@inline
def _keep(words: Record, way: int) -> int:
    word, slot = words.count + 1, _hash_byte(words.hash, way)
    words.count = word
    words.way[word], words.stop[word] = way, words.stop[word - 1] + words.length
    words.slot[word], words.next_in_bucket[word] = slot, words.bucket[slot]
    words.bucket[slot] = word
    return word


@inline
def learnt_item(words: Record, word: int) -> int:
    return FIRST_VARIABLE_ITEM + word - words.n_known - 1


@inline
def learn_word(words: Record, way: int) -> int:
    """Keep the name just read as a new variable. Returns NO_WORD if there is no room."""
    too_long = words.stop[words.count] + words.length > MAX_NAME_BYTES
    if too_long or learnt_item(words, words.count + 1) == FIRST_STEP:
        return NO_WORD
    return _keep(words, way)


@inline
def forget_words(words: Record, kept: int) -> None:
    while words.count > kept:
        words.bucket[words.slot[words.count]] = words.next_in_bucket[words.count]
        words.count -= 1


@helper
def start_words(words: Record, names: Text, ways: Array, stamp: int) -> None:
    """Hashing a vocabulary takes longer than reading a formula, so the last one is kept."""
    if words.stamp == stamp:
        forget_words(words, words.n_known)
        return
    forget_words(words, 0)
    for row in range(len(ways)):
        read_span(words, names.data, names.starts[row], names.stops[row])
        _keep(words, ways[row])
    words.n_known, words.stamp = words.count, stamp
