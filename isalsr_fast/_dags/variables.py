"""A batch's variables, and how those of two batches line up."""

import enum
import re
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

from isalsr_fast._base.errors import InputError, check_integer
from isalsr_fast._kernels.base.limits import MAX_VARS


class Origin(enum.StrEnum):
    """Where the names came from, which decides how they meet data and other batches."""

    COUNTED = "counted"  # only n_vars was given: variable i is column i
    NUMBERED = "numbered"  # a dialect's X0, X1...: also by position, and data may be wider
    DECLARED = "declared"  # the user named the columns
    INFERRED = "inferred"  # the names that happened to occur in the formulas
    UNUSED = "unused"  # no formula has a variable, but a DAG needs one: it matches any other


class Variables(NamedTuple):
    names: tuple[str, ...]
    origin: Origin
    # Names such as E that formulas with no list of variables took for numbers, and their values.
    # Data with a column of such a name are refused, since the column may be what was meant.
    numbers: tuple[tuple[str, float], ...] = ()

    @property
    def positional(self) -> bool:
        return self.origin == Origin.COUNTED or self.open_ended

    @property
    def open_ended(self) -> bool:
        """Whether data may have more columns than there are variables."""
        return self.origin in (Origin.NUMBERED, Origin.UNUSED)


@lru_cache(maxsize=64)
def _counted(n_vars: int) -> Variables:
    return Variables(tuple(f"x{index}" for index in range(n_vars)), Origin.COUNTED)


def read_names(given: Any, option: str) -> list[str]:
    """The names that an option lists. A bare `str` is one name."""
    if isinstance(given, str) and (parts := re.findall(r"[^,\s]+", given)) and parts != [given]:
        raise InputError(f"{option} takes a list of names, such as {parts}, not {given!r}")
    if isinstance(given, set | frozenset) and len(given) > 1:
        raise InputError(f"{option} takes a list of names: a set has no order")
    names = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    for name in names:
        if not isinstance(name, str) or not name:
            raise InputError(f"each name in {option} must be text, and not empty: {name!r}")
    return names


def as_variables(n_vars: int | None, variables: Iterable[str] | None = None) -> Variables:
    """The variables that a count, a list of names, or both stand for."""
    if variables is None:
        if n_vars is None:
            raise InputError(
                "give the number of variables as n_vars=, or their names as variables="
            )
        return _counted(check_integer("n_vars", n_vars, 1, MAX_VARS))
    names = read_names(variables, "variables")
    if len(set(names)) < len(names):
        name, count = next(pair for pair in Counter(names).items() if pair[1] > 1)
        raise InputError(f"the variable {name!r} is named {count} times")
    check_integer("the number of variables", len(names), 1, MAX_VARS)
    if n_vars is not None and n_vars != len(names):
        raise InputError(f"n_vars is {n_vars}, but {len(names)} variables are named")
    return Variables(tuple(map(str, names)), Origin.DECLARED)


def join_variables(held: Variables, new: Variables) -> tuple[Variables, list[int]]:
    """Variables that cover both, and the place in them of each of `new`.

    Those of `held` keep their places, so keys made with `held` stay true.
    """
    joined, places = _join_names(held, new)
    numbers = tuple(sorted(dict(held.numbers + new.numbers).items()))
    return joined._replace(numbers=numbers), places


def _join_names(held: Variables, new: Variables) -> tuple[Variables, list[int]]:
    if Origin.UNUSED in (held.origin, new.origin):
        return held if new.origin == Origin.UNUSED else new, list(range(len(new.names)))
    if held.positional and new.positional:
        longer = new if len(new.names) > len(held.names) else held
        return longer, list(range(len(new.names)))
    if held.positional != new.positional:
        numbered, named = (held, new) if held.positional else (new, held)
        shared = set(numbered.names) & set(named.names)
        if len(shared) < min(len(numbered.names), len(named.names)):
            raise InputError(
                f"cannot match the numbered variables {list_names(numbered.names)} with the "
                f"names {list_names(named.names)}. Pass the same variables= when you make both"
            )
    places = {name: place for place, name in enumerate(dict.fromkeys(held.names + new.names))}
    check_integer("the number of variables", len(places), 1, MAX_VARS)
    grown = len(places) > len(held.names)
    joined = Variables(tuple(places), Origin.INFERRED) if grown else held
    return joined, [places[name] for name in new.names]


def list_names(names: Iterable[object], most: int = 8) -> str:
    """Names for a message."""
    names = list(names)
    return ", ".join(map(repr, names[:most])) + (", ..." if len(names) > most else "")
