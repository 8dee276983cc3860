"""The errors that users see, and the words for each kernel status."""

import importlib
from collections.abc import Callable, Collection, Mapping
from types import ModuleType
from typing import Any, Literal, NamedTuple, TypeAlias

from isalsr_fast._kernels.base import status
from isalsr_fast._kernels.base.limits import MAX_CHARS, MAX_EDGES, MAX_NODES

OnError: TypeAlias = Literal["raise", "mask"]


class InputError(ValueError):
    """A `ValueError` for input that cannot be used. Its message names the place and the cause.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> try:
    ...     isr.decode("Vs", n_vars=0)
    ... except isr.InputError as error:
    ...     print(error)
    n_vars must be at least 1, not 0
    """

    __module__ = "isalsr_fast"


class RowError(InputError):
    """An `InputError` about one bad row. With `errors="mask"`, a call masks the row instead.

    Its parameters are also its attributes.

    Parameters
    ----------
    row : int
        The row, counted from 0.
    position : int or None
        The character in it, counted from 0; None for a row as a whole.
    cause : str
        What is wrong.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> try:
    ...     isr.decode(["Vs", "VsV"], n_vars=1)
    ... except isr.RowError as error:
    ...     print(error.row, error.position, error.cause)
    1 2 'V' has no label after it
    """

    __module__ = "isalsr_fast"

    def __init__(self, row: int, position: int | None, cause: str) -> None:
        super().__init__(row, position, cause)
        self.row, self.position, self.cause = row, position, cause

    def __str__(self) -> str:
        place = "" if self.position is None else f", position {self.position}"
        return f"row {self.row}{place}: {self.cause}"


class Hint(NamedTuple):
    """A way out that names options, which Python and the command line each spell their own way."""

    template: str  # its fields are keys of PYTHON_TERMS
    dialects: tuple[str, ...] = ()  # those that the field `dialect` offers

    def word(self, terms: Mapping[str, str]) -> str:
        """Empty for a caller that has no term for one of the fields, and so cannot follow it."""
        dialects = " or ".join(map(terms["dialect"].format, self.dialects))
        try:
            return self.template.format_map({**terms, "dialect": dialects})
        except KeyError:
            return ""


PYTHON_TERMS = {
    "dialect": "dialect={!r}",
    "variables": "variables=",
    "extend": "OperatorSet.extend",
    "define": "define=",
    "count_from": "count_from=",
    "parameter_values": "parameter_values=",
    "max_length": "max_length=",
}


class Fault(NamedTuple):
    """Why a row is masked. It holds no row number, since slicing changes that."""

    position: int | None
    problem: str
    hint: Hint | None = None

    def word(self, terms: Mapping[str, str]) -> str:
        return self.problem + (self.hint.word(terms) if self.hint else "")

    @property
    def cause(self) -> str:
        return self.word(PYTHON_TERMS)

    @property
    def plain(self) -> tuple[int | None, str]:
        """The position and the cause, as errors and pickles hold them."""
        return self.position, self.cause


Faults: TypeAlias = Mapping[int, Fault]

CAUSES = {
    status.MISSING: "the value is missing, or is not text",
    status.TOO_MANY_CHARS: f"the text is longer than the limit of {MAX_CHARS:,} bytes",
    status.TOO_MANY_NODES: f"the DAG has more than the limit of {MAX_NODES:,} nodes",
    status.TOO_MANY_EDGES: f"the DAG has more than the limit of {MAX_EDGES:,} edges",
    status.TOO_TANGLED: "the string's cycle tests passed the work limit",
    status.TOO_SYMMETRIC: "the DAG is too regular to number within the work limit",
    status.STRING_TOO_LONG: f"the string would pass the limit of {MAX_CHARS:,} characters",
}


def collect_faults(
    codes: Any, describe: Callable[[int], Fault] | None = None, errors: OnError = "mask"
) -> dict[int, Fault]:
    """The faults in an array of statuses. Only the first is worded if it is about to be raised."""
    rows = codes.nonzero()[0][: 1 if errors == "raise" else None].tolist()
    return {row: describe(row) if describe else Fault(None, CAUSES[codes[row]]) for row in rows}


def raise_first(faults: Faults, errors: OnError) -> None:
    """Raise for the first bad row, unless the caller asked for a mask."""
    check_choice("errors", errors, ("raise", "mask"))
    if faults and errors == "raise":
        row = min(faults)
        raise RowError(row, *faults[row].plain)


def word_faults(faults: Faults) -> dict[int, str]:
    return {row: str(RowError(row, *faults[row].plain)) for row in sorted(faults)}


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")


def check_flag(name: str, value: Any) -> bool:
    """`value` as a bool. None and "no" are refused, since their truth is not what they mean."""
    if value is False or value is True:
        return value
    if getattr(value, "ndim", 0) or value not in (False, True):
        raise InputError(f"{name} must be True or False, not {value!r:.60}")
    return bool(value)


def check_integer(name: str, value: Any, least: int, most: int | None = None) -> int:
    """`value` as an int, if it is a whole number in range."""
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise InputError(f"{name} must be a whole number, given as an int, not {value!r}")
    if value < least:
        raise InputError(f"{name} must be at least {least}, not {value}")
    if most is not None and value > most:
        raise InputError(f"{name} must be at most {most:,}, not {value}")
    return int(value)


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say what to install."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"this needs {module}, which failed to import ({error}). "
            f"Install the '{extra}' extra: pip install 'isalsr-fast[{extra}]'"
        ) from error
