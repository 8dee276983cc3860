"""Decides which column of a data table is the target, and which one each variable reads."""

import re
from typing import NamedTuple

from isalsr_fast._base.errors import Hint, InputError
from isalsr_fast._cli.choosing import list_columns
from isalsr_fast._cli.console import count
from isalsr_fast._cli.options import COMMAND_TERMS
from isalsr_fast._dags.variables import Origin, Variables, as_variables, list_names
from isalsr_fast._files.candidates import Reading
from isalsr_fast._files.table import Table, find_column, find_columns
from isalsr_fast._formulas.dialects import NUMBERS, Dialect, as_dialect
from isalsr_fast._formulas.naming import dialects_numbering
from isalsr_fast._values import samples

TARGET_NAMES = ("y", "target")

_INDEX_NAME = re.compile(r"|Unnamed: 0|__index_level_\d+__|__null_dask_index__")


class Binding(NamedTuple):
    variables: Variables  # as the candidates write them
    names: tuple[str, ...]  # the same, as the results call them
    columns: tuple[str | None, ...]  # None for the variable of formulas that have none
    by_position: tuple[tuple[str, str], ...] = ()  # a numbered variable, and its column
    advice: tuple[str, ...] = ()  # on the variables that have no column


def choose_target(data: Table, given: str | None) -> str:
    if given is not None:
        if target := find_column(data.names, given):
            return target
        raise InputError(f"{data.name} has no column named {given!r}. {list_columns(data)}")
    found = find_columns(data.names, TARGET_NAMES) if data.has_header else data.names[-1:]
    if len(found) != 1:
        raise InputError(
            f"{data.name}: name the column to predict with --target. {list_columns(data)}"
        )
    return found[0]


def bind(reading: Reading, data: Table, target: str) -> Binding:
    features = [name for name in data.names if name != target and not _INDEX_NAME.fullmatch(name)]
    if not features:
        raise InputError(f"{data.name} has no column besides the target, {target!r}")
    variables = reading.variables
    assert variables is not None
    if variables.origin in (Origin.COUNTED, Origin.NUMBERED):
        return _bind_numbered(variables, data, features)
    if variables.origin == Origin.DECLARED:
        return _bind_declared(variables, data, features)
    return _bind_learned(variables, as_dialect(str(reading.dialect)), data, features, target)


def _match_names(names: tuple[str, ...], features: list[str]) -> dict[str, str]:
    """The column of each name that has one. Case counts only where it has to."""
    exact = {name: name for name in names if name in features}
    free = [feature for feature in features if feature not in exact]
    others = [name for name in names if name not in exact]
    distinct = [name for name in others if find_columns(others, [name]) == [name]]
    near = {name: find_column(free, name) for name in distinct}
    return exact | {name: column for name, column in near.items() if column}


def _bind_declared(variables: Variables, data: Table, features: list[str]) -> Binding:
    names = variables.names
    if not data.has_header:
        if len(names) != len(features):
            raise InputError(
                f"{data.name} has no header, so the variables must name all its {len(features)} "
                f"columns besides the target; there are {len(names)}"
            )
        return Binding(variables, names, tuple(features))
    matched = _match_names(names, features)
    if missing := [name for name in names if name not in matched]:
        raise InputError(
            f"{data.name} has no column for {list_names(missing)} besides the target. "
            f"{list_columns(data)}"
        )
    return Binding(variables, names, tuple(matched[name] for name in names))


def _bind_numbered(variables: Variables, data: Table, features: list[str]) -> Binding:
    matched = _match_names(variables.names, features)
    spelled = {column: name for name, column in matched.items()}
    shown = tuple(spelled.get(feature, feature) for feature in features)
    advice = []
    if variables.open_ended and len(variables.names) > len(features):
        # A formula that counts further is a bad row.
        advice = [f"{data.name} has only {count(len(features), 'column')} besides the target."]
        variables = variables._replace(names=variables.names[: len(features)])
    try:
        places = samples.match_columns(samples.Inputs(features, shown, 0), variables)
    except InputError:
        raise InputError(
            f"cannot tell which columns of {data.name} the variables {list_names(variables.names)} "
            f"stand for. List them in order with --variables. {list_columns(data)}"
        ) from None
    names = tuple(shown[place] for place in places) if data.has_header else variables.names
    columns = tuple(features[place] for place in places)
    pairs = tuple(zip(variables.names, columns, strict=True)) if names != variables.names else ()
    return Binding(variables, names, columns, pairs, tuple(advice))


def _bind_learned(
    variables: Variables, dialect: Dialect, data: Table, features: list[str], target: str
) -> Binding:
    """A name that has no column is left out, which makes a bad row of each formula with it."""
    used = () if variables.origin == Origin.UNUSED else variables.names
    numbered = tuple(name for name in used if dialect.column_of(name) is not None)
    named = used[len(numbered) :]
    # A column named E or pi wins over the number, as a declared variable does.
    matched = _match_names((*named, *(name for name in features if name in NUMBERS)), features)
    advice = _advise([name for name in named if name not in matched], data, target)
    if not (numbered or matched):
        if advice:
            raise InputError("\n  ".join(advice))
        return Binding(variables, variables.names, (None,))
    spelled = {column: name for name, column in matched.items()}
    first = Binding(variables, (), ())
    if numbered:
        first = _bind_numbered(Variables(numbered, Origin.NUMBERED), data, features)
    columns = (*first.columns, *(c for c in features if c in spelled and c not in first.columns))
    # A numbered variable keeps its place, so it still reads a column that is also used by name.
    written = [spelled.get(str(c)) or numbered[at] for at, c in enumerate(columns)]
    names = tuple(spelled.get(str(c)) or first.names[at] for at, c in enumerate(columns))
    return Binding(
        as_variables(None, written), names, columns, first.by_position, first.advice + advice
    )


def _advise(missing: list[str], data: Table, target: str) -> tuple[str, ...]:
    """Sentences on names that the formulas use and that are not columns."""
    advice = []
    if named_as_target := find_columns(missing, [target]):
        advice.append(f"{target!r} is the column to predict. Choose another with --target.")
    if missing := [name for name in missing if name not in named_as_target]:
        advice.append(f"{data.name} has no column for {list_names(missing)}. {list_columns(data)}.")
        every = [dialects_numbering(name) for name in missing]
        if dialects := tuple(one for one in every[0] if all(one in other for other in every)):
            hint = Hint("With {dialect}, such variables stand for the columns in order.", dialects)
            advice.append(hint.word(COMMAND_TERMS))
        if not data.has_header:
            advice.append("--variables names the columns in order.")
    return tuple(advice)
