"""Decides which column of a data table is the target, and which one each variable reads."""

import argparse
import re
from typing import NamedTuple

from isalsr_fast._base.errors import InputError
from isalsr_fast._cli.choosing import find_named, list_columns
from isalsr_fast._cli.console import count
from isalsr_fast._dags.text.spelling import NUMBERS
from isalsr_fast._dags.variables import Origin, Variables, as_variables, list_names
from isalsr_fast._files.candidates import Reading
from isalsr_fast._files.layouts import Sought, counts_rows
from isalsr_fast._files.numbers import is_missing, is_number
from isalsr_fast._files.reader import Reader
from isalsr_fast._files.table import RenamedTable, Table, find_column, find_columns, without_unit
from isalsr_fast._values.matching import match_labelled, match_names

TARGET_NAMES = ("y", "target")

_INDEX_NAME = re.compile(r"|Unnamed: 0|__index_level_\d+__|__null_dask_index__")
_LEAST_COUNTED = 3  # rows, for their numbers to look like an index


class Binding(NamedTuple):
    variables: Variables  # as the candidates write them
    names: tuple[str, ...]  # the same, as the results call them
    columns: tuple[str | None, ...]  # (None,) if the formulas have no variable; () if none is found
    by_position: tuple[tuple[str, str], ...] = ()  # a variable, and a column of another name
    advice: tuple[str, ...] = ()  # for when a row is bad
    missing: tuple[str, ...] = ()  # the names in the formulas that have no column
    n_features: int = 0  # the columns that numbered variables could stand for
    notices: tuple[str, ...] = ()  # on what was guessed


def open_samples(reader: Reader, args: argparse.Namespace) -> tuple[Table, str]:
    """The table DATA, under the names that the options give its columns; and its target."""
    wanted = [args.target] if args.target else TARGET_NAMES
    data = reader.open(args.data, Sought(wanted, numeric=True, no_header=args.no_header))
    target = args.target
    if args.data_columns:
        new_names = _name_columns(data, args.data_columns)
        if target and not find_column(args.data_columns, target):
            target = new_names.get(target) or target
        data = RenamedTable(data, new_names, has_header=True)
    return data, _choose_target(data, target)


def _name_columns(data: Table, given: tuple[str, ...]) -> dict[str, str]:
    if len(given) == len(data.names) - 1 and _first_labels_rows(data):
        given = ("", *given)
    if len(given) != len(data.names):
        raise InputError(
            f"--data-columns names {len(given)}, but {data.name} has "
            f"{count(len(data.names), 'column')}. An empty name leaves a column out, as in x,,y"
        )
    if repeated := [name for name in given if name and given.count(name) > 1]:
        raise InputError(f"--data-columns names {repeated[0]!r} more than once")
    return dict(zip(data.names, given, strict=True))


def _first_is_text(data: Table) -> bool:
    cells = [cell for cell in data.sample[data.names[0]] if not is_missing(cell)]
    return bool(cells) and not any(map(is_number, cells))


def _first_counts_rows(data: Table) -> bool:
    cells = [cell.removesuffix(".0") for cell in data.sample[data.names[0]]]
    return len(cells) >= _LEAST_COUNTED and counts_rows(cells)


def _first_labels_rows(data: Table) -> bool:
    unnamed = _INDEX_NAME.fullmatch(data.names[0])
    return bool(unnamed) or _first_is_text(data) or _first_counts_rows(data)


def _choose_target(data: Table, given: str | None) -> str:
    if given is not None:
        if not (data.has_header or find_column(data.names, given)):
            raise InputError(
                f"{data.name} has no column named {given!r}. {list_columns(data)}, and "
                "--data-columns gives them other names"
            )
        return find_named(data, given)
    found = [name for name in data.names if find_columns([without_unit(name)], TARGET_NAMES)]
    found = find_columns(data.names, TARGET_NAMES) or found if data.has_header else data.names[-1:]
    if len(found) != 1:
        raise InputError(
            f"{data.name}: name the column to predict with --target. {list_columns(data)}"
        )
    return found[0]


def drop_units(data: Table, reading: Reading, target: str) -> Table:
    """The table with `speed` for `speed [m/s]`, if that is how the candidates call it."""
    assert reading.variables is not None
    used = [*reading.variables.names, *dict(reading.variables.numbers)]
    matched = match_names(used, data.names)
    found = {find_column(data.names, name) for name in used if name not in matched}
    bare = {
        old: without_unit(old) for old in found - {target, *matched.values()} if old is not None
    }
    if all(old == new for old, new in bare.items()):
        return data
    return RenamedTable(data, {old: bare.get(old, old) for old in data.names}, data.has_header)


def bind(reading: Reading, data: Table, target: str) -> Binding:
    features = [name for name in data.names if name != target and not _INDEX_NAME.fullmatch(name)]
    variables, first = reading.variables, data.names[0]
    assert variables is not None
    if first in features and _first_is_text(data) and not match_names(variables.names, [first]):
        features.remove(first)  # it labels the rows
    if not features:
        raise InputError(f"{data.name} has no column besides the target, {target!r}")
    if variables.origin in (Origin.COUNTED, Origin.NUMBERED):
        binding = _bind_numbered(variables, data, features)
    elif variables.origin == Origin.DECLARED:
        binding = _bind_declared(variables, data, features)
    else:
        binding = _bind_learned(reading, data, features)
    notices = []
    if binding.by_position:
        notices.append(f"matched by position: {', '.join(map(' = '.join, binding.by_position))}")
    if (
        not data.has_header
        and first in dict(binding.by_position).values()
        and _first_counts_rows(data)
    ):
        others = ",".join(data.names[1:])
        notices.append(
            f"{data.name}: {first} counts the rows. If it is an index, leave it out with "
            f"--data-columns {others} --target {target}"
        )
    return binding._replace(notices=tuple(notices), n_features=len(features))


def _bind_declared(variables: Variables, data: Table, features: list[str]) -> Binding:
    names = variables.names
    matched = match_names(names, features)
    missing = [name for name in names if name not in matched]
    if not missing:
        return Binding(variables, names, tuple(matched[name] for name in names))
    if data.has_header:
        raise InputError(
            f"{data.name} has no column for {list_names(missing)} besides the target. "
            f"{list_columns(data)}"
        )
    if (
        len(names) == len(features) - 1
        and features[0] == data.names[0]
        and _first_counts_rows(data)
    ):
        features = features[1:]
    if len(names) != len(features):
        raise InputError(
            f"{data.name} has no header, and {count(len(features), 'column')} besides the target "
            f"for {count(len(names), 'variable')}. Name all its columns with --data-columns"
        )
    return Binding(variables, names, tuple(features), tuple(zip(names, features, strict=True)))


def _bind_numbered(variables: Variables, data: Table, features: list[str]) -> Binding:
    advice = []
    if variables.open_ended and len(variables.names) > len(features):
        # A formula that counts further is a bad row.
        advice = [f"{data.name} has only {count(len(features), 'column')} besides the target."]
        variables = variables._replace(names=variables.names[: len(features)])
    n_vars = len(variables.names)
    if n_vars > len(features):
        raise InputError(
            f"the candidates have {count(n_vars, 'variable')}, but {data.name} has only "
            f"{count(len(features), 'column')} besides the target. {list_columns(data)}"
        )
    try:
        places = match_labelled(features, variables)
    except InputError:
        places, fits = None, False
    else:
        fits = places is not None or n_vars == len(features) or variables.open_ended
    if not fits:
        raise InputError(
            f"cannot tell which columns of {data.name} the variables {list_names(variables.names)} "
            f"stand for. List them in order with --variables. {list_columns(data)}"
        )
    columns = tuple(features[place] for place in places or range(n_vars))
    spelled = {column: name for name, column in match_names(variables.names, features).items()}
    shown = tuple(spelled.get(column, column) for column in columns)
    pairs = tuple(zip(variables.names, columns, strict=True)) if shown != variables.names else ()
    names = shown if data.has_header else variables.names
    return Binding(variables, names, columns, pairs, tuple(advice))


def _bind_learned(reading: Reading, data: Table, features: list[str]) -> Binding:
    """A name that has no column is left out, which makes a bad row of each formula with it."""
    variables, dialect = reading.variables, reading.language
    assert variables is not None
    used = () if variables.origin == Origin.UNUSED else variables.names
    numbered = tuple(name for name in used if dialect.column_of(name) is not None)
    named = used[len(numbered) :]
    # A column named E or pi wins over the number, as a declared variable does.
    matched = match_names((*named, *(name for name in features if name in NUMBERS)), features)
    missing = tuple(name for name in named if name not in matched)
    if not (numbered or matched):
        return Binding(variables, variables.names, () if missing else (None,), missing=missing)
    spelled = {column: name for name, column in matched.items()}
    first = Binding(variables, (), ())
    if numbered:
        first = _bind_numbered(Variables(numbered, Origin.NUMBERED), data, features)
    columns = (*first.columns, *(c for c in features if c in spelled and c not in first.columns))
    # A numbered variable keeps its place, so it still reads a column that is also used by name.
    written = [spelled.get(str(c)) or numbered[at] for at, c in enumerate(columns)]
    names = tuple(spelled.get(str(c)) or first.names[at] for at, c in enumerate(columns))
    declared = as_variables(None, written)
    return Binding(declared, names, columns, first.by_position, first.advice, missing)
