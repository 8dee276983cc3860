"""What sets one way of writing formulas apart from another."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from isalsr_fast._base.ragged import Ragged, freeze, offsets_of, wrap_ragged
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.formulas import print_style as ps


class Words(NamedTuple):
    """Pieces of text in UTF-8, and how tightly each holds together."""

    texts: Ragged
    levels: Array


class Notation(NamedTuple):
    """A notation, for one list of variables and one operator set."""

    words: Words
    spell_numbers: Callable[[Array, int | None], Words]  # magnitudes, significant digits
    needs: Array
    quotient_level: int


def split_words(lines: str, levels: int | list[int] = ps.ATOM) -> Words:
    """The words of an ASCII text that has a line for each."""
    data = np.frombuffer(lines.encode("ascii"), np.uint8)
    ends = np.flatnonzero(data == ord("\n"))
    offsets = np.concatenate(([0], ends - np.arange(len(ends))))
    return Words(wrap_ragged(np.delete(data, ends), offsets), np.full(len(ends), levels, np.uint8))


def make_words(
    marks: Mapping[int, str], calls: Mapping[str, tuple[str, str]], variables: list[str]
) -> Words:
    """The words in the printer's order. `calls` has what encloses the arguments, by label."""
    texts = [marks.get(word, "") for word in range(ps.FIRST_VARIABLE_WORD)] + variables
    for label, (before, after) in calls.items():
        texts[ps.BEFORE_CALL + ord(label)], texts[ps.AFTER_CALL + ord(label)] = before, after
    encoded = [text.encode("utf-8", "surrogatepass") for text in texts]
    letters = np.frombuffer(b"".join(encoded), np.uint8)
    offsets = offsets_of([len(text) for text in encoded])
    return Words(wrap_ragged(letters, offsets), np.full(len(texts), ps.ATOM, np.uint8))


def make_needs(levels: Mapping[int, int], no_sign: tuple[int, ...] = ()) -> Array:
    """The least level for each place. In the places of `no_sign`, a minus sign takes brackets."""
    needs = np.full((ps.N_PLACES, 2), ps.SUM, np.uint8)
    for place, level in levels.items():
        needs[place] = level, ps.ATOM if place in no_sign else level
    return freeze(needs)


def number_lines(magnitudes: Array, digits: int | None, names: Mapping[float, str]) -> str:
    """A line for each of these sorted numbers: its name, or the shortest text with its bits."""
    values = magnitudes.tolist()
    texts = list(map(repr, values if digits is None else (_round(v, digits) for v in values)))
    for value, name in names.items():
        at = int(magnitudes.searchsorted(value))
        if at < len(values) and repr(values[at]) == repr(value):
            texts[at] = name
    lines = "\n".join([*texts, ""])
    return lines.replace(".0\n", "\n").replace("e+", "e").replace("e-0", "e-")


def _round(value: float, digits: int) -> float:
    rounded = float(f"{value:.{digits}g}")
    return value if rounded == np.inf else rounded
