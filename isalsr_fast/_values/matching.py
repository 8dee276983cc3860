"""Which column of the data each variable reads. Python, the command and Dask share these rules."""

import inspect
import numbers
import re
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

from isalsr_fast._base.errors import InputError
from isalsr_fast._dags.variables import Origin, Variables, list_names

_NUMBERED = re.compile(r"([^\W\d]+?)_?(\d+)")


class ColumnWarning(UserWarning):
    """Variables were matched with the columns of the data by a guess, which the message states.

    It is given when names that were found in the formulas meet a matrix, and so take its columns
    in sorted order, and when a name matches a column only in another letter case. Passing
    `variables=` to `parse`, spelt as the data spell them, leaves nothing to guess.

    Examples
    --------
    >>> import warnings
    >>> import isalsr_fast as isr
    >>> with warnings.catch_warnings(action="ignore", category=isr.ColumnWarning):
    ...     isr.evaluate(isr.parse("t - a"), [[1.0, 5.0]]).tolist()
    [[4.0]]
    """

    __module__ = "isalsr_fast"


def fold_name(name: str) -> str:
    """The name without its letter case, and with spaces and underscores alike."""
    return "_".join(name.casefold().replace("_", " ").split())


def _by_folded_name(names: Iterable[Any]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for name in names:
        if isinstance(name, str):
            groups.setdefault(fold_name(name), []).append(name)
    return groups


def match_names(names: Sequence[str], columns: Sequence[Any]) -> dict[str, str]:
    """The column of each name that has one. Case counts only where it tells two names apart."""
    present = set(columns)
    matched = {name: name for name in names if name in present}
    if len(matched) < len(names):
        free = _by_folded_name(column for column in columns if column not in matched)
        others = _by_folded_name(name for name in names if name not in matched)
        for folded, (name, *rivals) in others.items():
            if not rivals and len(free.get(folded, ())) == 1:
                matched[name] = free[folded][0]
    return matched


def match_labelled(columns: Sequence[Any], variables: Variables) -> list[int] | None:
    """The place of each variable among columns that have names; None if they go by position."""
    names = variables.names
    matched = match_names(names, columns)
    if not variables.positional:
        return _places(names, matched, columns)
    # Numbered variables go by position, unless the columns have numbers that disagree.
    ours, theirs = _numbering(names), _numbering(columns)
    stems = ours.keys() & theirs.keys()
    same_base = all(0 in ours[stem] or 0 not in theirs[stem] for stem in stems)
    if same_base and len(matched) == len(names):
        return _places(names, matched, columns)
    labels = [column for column in columns if isinstance(column, numbers.Integral)]
    unrelated = not stems and not set(names) & set(columns) and labels == sorted(labels)
    if unrelated or (same_base and ours and _numbering(columns[: len(names)]) == ours):
        return None
    raise InputError(
        f"cannot tell which of the columns {list_names(columns)} the numbered variables "
        f"{list_names(names)} stand for. Pass X as an array to match them by position, "
        "or name the columns with variables= when you make the DAGs"
    )


def _places(names: Sequence[str], matched: dict[str, str], columns: Sequence[Any]) -> list[int]:
    if missing := [name for name in names if name not in matched]:
        raise InputError(f"X has no column {list_names(missing)}; it has {list_names(columns)}")
    places: dict[Any, list[int]] = {}
    for place, column in enumerate(columns):
        places.setdefault(column, []).append(place)
    if repeated := [name for name in names if len(places[matched[name]]) > 1]:
        raise InputError(f"X has more than one column named {list_names(repeated)}")
    return [places[matched[name]][0] for name in names]


def _numbering(names: Sequence[Any]) -> dict[str, list[int]]:
    """The numbers that follow each stem, in names such as x0, X1 and X_2."""
    stems: dict[str, list[int]] = {}
    for name in names:
        if match := _NUMBERED.fullmatch(str(name)):
            stems.setdefault(match[1].lower(), []).append(int(match[2]))
    return stems


def check_numbers(variables: Variables, columns: Iterable[Any]) -> None:
    """Refuse data with a column such as E, if the formulas took that name for a number."""
    read = dict(variables.numbers)
    for name in (column for column in columns if column in read):
        raise InputError(
            f"the formulas read {name!r} as a built-in number, but the data have a column of that "
            f"name. Pass variables= when you parse them: list {name!r} to read the column, "
            "or leave it out to keep the number"
        )


def check_gaps(names: Sequence[str], n_columns: int) -> None:
    """Refuse inferred names whose numbers point at other columns than their order does."""
    for stem, found in _numbering(names).items():
        # Beside other names, m2 is more likely a second mass than a column.
        counts_columns = stem == "x" or len(found) == len(names)
        without_gaps = found in (list(range(len(found))), list(range(1, len(found) + 1)))
        if counts_columns and not without_gaps:
            raise InputError(
                f"the formulas use {list_names(names)}, which does not say which of the "
                f"{n_columns:,} columns of X they are. Name all the columns with "
                "variables= when you make the DAGs, or pass a data frame"
            )


def describe_guess(variables: Variables, read: Sequence[Any] | None) -> str | None:
    """What was guessed, if anything. `read` names each variable's column; None for a matrix."""
    names = variables.names
    if variables.positional or [len(found) for found in _numbering(names).values()] == [len(names)]:
        return None
    if read is not None:
        pairs = [f"{a!r} reads {b!r}" for a, b in zip(names, read, strict=True) if a != b]
        return f"X spells some columns otherwise: {', '.join(pairs)}" if pairs else None
    if variables.origin != Origin.INFERRED or len(names) == 1:
        return None
    return (
        f"X has no column names, so its columns are taken to be {list_names(names, 20)}, in that "
        "order. Pass variables= when you make the DAGs to state the order, or pass a data frame"
    )


def warn_of_guess(message: str) -> None:
    """Warn at the first line outside this package, which is the one that the user can change."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "isalsr_fast":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ColumnWarning, stacklevel=level)
