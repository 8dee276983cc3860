"""What each character of a formula is."""

import string

import numpy as np

from isalsr_fast._kernels.base.jit import Array, helper, inline

# The parser tests ranges of these, so their order matters.
(
    LETTER,
    DIGIT,
    SPACE,
    POINT,
    OPEN_INDEX,  # up to here: what can make a name longer
    QUOTE,
    OPEN,
    CLOSE,  # from here to END: what ends an operand
    BAR,
    COMMA,
    SEMICOLON,
    END,
    PLUS,
    MINUS,
    TIMES,
    SLASH,
    CARET,
    ROOT,
    BELOW,  # from here to AMPERSAND: the signs of conditions. Up to BANG, a `=` may follow
    ABOVE,
    EQUALS,
    BANG,
    AT_MOST,
    AT_LEAST,
    UNEQUAL,
    AMPERSAND,
    TILDE,
    COLON,
    CLOSE_INDEX,
    OTHER,
    _WIDE,
    RAISED_PLUS,
    RAISED_MINUS,
    RAISED_ZERO,  # and the nine digits after it
) = range(34)

# Any other character outside ASCII counts as a letter here. Names are vetted once they are whole.
SPELLINGS = {
    LETTER: string.ascii_letters + "_",
    DIGIT: string.digits,
    SPACE: string.whitespace + "\u00a0\u2002\u2003\u2009\u200a\u200b\u202f\ufeff",
    POINT: ".",
    QUOTE: '`"',
    OPEN: "(",
    CLOSE: ")",
    BAR: "|",
    COMMA: ",",
    PLUS: "+",
    MINUS: "-−–",
    TIMES: "*×·⋅∙∗",
    SLASH: "/÷∕⁄",
    CARET: "^",
    ROOT: "√",
    EQUALS: "=",
    SEMICOLON: ";",
    BELOW: "<",
    ABOVE: ">",
    BANG: "!",
    AT_MOST: "≤",
    AT_LEAST: "≥",
    UNEQUAL: "≠",
    AMPERSAND: "&",
    TILDE: "~",
    OPEN_INDEX: "[",
    COLON: ":",
    CLOSE_INDEX: "]",
    RAISED_PLUS: "⁺",
    RAISED_MINUS: "⁻",
} | dict(enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹", RAISED_ZERO))
SYMBOLS = {character: symbol for symbol, spelt in SPELLINGS.items() for character in spelt}

_FIRST_WIDE_BYTE = 0x80
_LONGEST_SYMBOL = 3  # bytes
_BY_BYTE = np.full(256, _WIDE, np.uint8)
_BY_BYTE[:_FIRST_WIDE_BYTE] = [SYMBOLS.get(chr(byte), OTHER) for byte in range(_FIRST_WIDE_BYTE)]
_WIDE_SYMBOLS = np.array(
    [(int.from_bytes(key.encode()), symbol) for key, symbol in SYMBOLS.items() if not key.isascii()]
)


@helper
def _read_wide_symbol(data: Array, at: int, end: int) -> tuple[int, int]:
    key = np.int64(data[at])
    for last in range(at + 1, min(at + _LONGEST_SYMBOL, end)):
        key = key << 8 | data[last]
        for entry in range(len(_WIDE_SYMBOLS)):
            if _WIDE_SYMBOLS[entry, 0] == key:
                return _WIDE_SYMBOLS[entry, 1], last + 1
    return LETTER, at + 1


@inline
def read_symbol(data: Array, at: int, end: int) -> tuple[int, int]:
    """The symbol at `at`, and where the next starts. A wide letter comes one byte at a time."""
    if at >= end:
        return END, at
    symbol = np.int64(_BY_BYTE[data[at]])
    if symbol == _WIDE:
        return _read_wide_symbol(data, at, end)
    return int(symbol), at + 1


@inline
def next_symbol(data: Array, at: int, end: int) -> tuple[int, int, int]:
    """The first symbol that is not a space, where it starts, and where it ends."""
    while True:
        symbol, after = read_symbol(data, at, end)
        if symbol != SPACE:
            return symbol, at, after
        at = after
