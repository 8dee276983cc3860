"""What `score` says of names in the formulas that have neither a column nor a value."""

import re
import shlex

from isalsr_fast._base.errors import Hint
from isalsr_fast._cli.binding import Binding
from isalsr_fast._cli.choosing import list_columns
from isalsr_fast._cli.options import COMMAND_TERMS
from isalsr_fast._dags.variables import list_names
from isalsr_fast._files.candidates import Reading
from isalsr_fast._files.columns import Values
from isalsr_fast._files.lists import read_open_lists
from isalsr_fast._files.table import Table, find_columns, without_unit
from isalsr_fast._formulas.dialects import DIALECTS, Dialect, as_dialect
from isalsr_fast._formulas.naming import NUMBERED_PARAMETER

_INDEXED_PARAMETER = re.compile(r"(?<![\w`\"])params\s*\[")


def _on_numbering(names: list[str], reading: Reading, n_features: int) -> list[str]:
    """The options under which each of these names would have a column."""

    def fits(dialect: Dialect) -> bool:
        return all(dialect.column_of(name) in range(n_features) for name in names)

    advice = []
    for first in (0, 1):
        dialect = as_dialect(str(reading.dialect), first)
        if fits(dialect):
            advice.append(f"With --count-from {first}, {dialect.name_of(0)} is the first column.")
    if dialects := tuple(name for name, dialect in DIALECTS.items() if fits(dialect)):
        hint = Hint("With {dialect}, such variables stand for the columns in order.", dialects)
        advice.append(hint.word(COMMAND_TERMS))
    return advice


def _on_values(names: str, candidates: Table) -> str:
    """Points at the column with the longest lists of numbers, if one stands out."""
    longest = {}
    for column, cells in candidates.sample.items():
        lists, faults = read_open_lists(Values(cells), column)
        if cells and not faults:
            longest[column] = int(lists.lengths.max())
    best = [column for column, length in longest.items() if length == max(longest.values())]
    if len(best) != 1 or longest[best[0]] < 2:
        return ""
    option = f"--parameter-values {shlex.quote(best[0])}"
    return f"With {option}, {names} take their values from that column of {candidates.name}."


def _on_fitting(names: list[str]) -> str:
    return (
        f"With --parameters {shlex.quote(','.join(names))} --fit, these are constants to be fitted."
    )


def _on_other_names(reading: Reading) -> str:
    """For names that follow no known numbering."""
    if reading.values_column:
        return f"--parameters names the values of {reading.values_column!r}, in their order."
    return "If they are constants, list them with --parameters, and add --fit."


def notice_unset_parameters(reading: Reading, candidates: Table) -> list[str]:
    """For formulas that are scored unfitted, and whose first rows use params[i] with no values."""
    if reading.dialect is None or reading.values_column or reading.parameters:
        return []
    if not any(map(_INDEXED_PARAMETER.search, candidates.sample[reading.column])):
        return []
    unset = "params[0], params[1]... have no values, so each is 1. --fit fits them."
    return [f"{unset} {_on_values('they', candidates)}".rstrip()]


def advise_on_missing(
    binding: Binding, reading: Reading, candidates: Table, data: Table, target: str
) -> tuple[str, ...]:
    advice = []
    if named_as_target := find_columns(binding.missing, [target, without_unit(target)]):
        advice.append(f"{target!r} is the column to predict. Choose another with --target.")
    if missing := [name for name in binding.missing if name not in named_as_target]:
        advice.append(f"{data.name} has no column for {list_names(missing)}. {list_columns(data)}.")
        parameters = list(filter(NUMBERED_PARAMETER.fullmatch, missing))
        if others := [name for name in missing if name not in parameters]:
            numbering = _on_numbering(others, reading, binding.n_features)
            # Where no name at all has a column, the names are hardly constants.
            advice += numbering or [_on_other_names(reading)] * bool(binding.columns)
        if parameters and not reading.parameters:
            advice.append(_on_values("t0, t1...", candidates) or _on_fitting(parameters))
        if not data.has_header:
            advice.append(f"--data-columns gives the columns of {data.name} other names.")
    return tuple(advice)
