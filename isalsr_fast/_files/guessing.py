"""Whether cells look like IsalSR strings or like formulas."""

import re
from collections.abc import Callable, Sequence

from isalsr_fast._kernels.dags.alphabet import PLAIN_TOKENS
from isalsr_fast._kernels.values.built_ins import LABELS

_MOVES = re.compile(f"[{''.join(PLAIN_TOKENS)}]*+")
_STRING = re.compile(rf"(?:{_MOVES.pattern}[Vv][{re.escape(LABELS)}])++{_MOVES.pattern}(?:\t.*)?")
_OPERATION = re.compile(r"[-+*/^(]")
_ONLY_DIGITS = re.compile(r"[-+\d.,;:/ eE%T\[\]]*")  # a number, a list of them, or a date


def _is_formula(cell: str) -> bool:
    return bool(_OPERATION.search(cell)) and not _ONLY_DIGITS.fullmatch(cell)


def mostly(cells: Sequence[str], test: Callable[[str], object]) -> bool:
    return 2 * sum(map(bool, map(test, cells))) > len(cells)


def looks_like_candidate(cell: str) -> bool:
    return _is_formula(cell) or bool(_STRING.fullmatch(cell))


def look_like_strings(cells: Sequence[str]) -> bool:
    return mostly([cell for cell in cells if not _MOVES.fullmatch(cell)], _STRING.fullmatch)


def look_like_formulas(cells: Sequence[str]) -> bool:
    return mostly(cells, _is_formula) and not look_like_strings(cells)
