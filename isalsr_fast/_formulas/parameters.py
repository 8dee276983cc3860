"""The values of the parameters: the same for all rows, or each row's own."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from isalsr_fast._base.ragged import freeze
from isalsr_fast._formulas.given_rows import read_numbers
from isalsr_fast._kernels.base.limits import MAX_VARS
from isalsr_fast._kernels.formulas.parse_rows import Parameters


def read_parameter_values(listed: Mapping[str, float], by_row: Any, n_rows: int) -> Parameters:
    """The kernel's table, from the listed parameters and the option `parameter_values`."""
    if by_row is None:
        values, starts = np.fromiter(listed.values(), np.float64), np.zeros(n_rows, np.int64)
        stops = starts + len(listed)
    else:
        rows = read_numbers(by_row, "parameter_values", n_rows, "formulas")
        values, starts, stops = rows.values.astype(np.float64), rows.offsets[:-1], rows.offsets[1:]
    most, is_open = len(listed) or MAX_VARS, by_row is None and not listed
    return Parameters(freeze(values), freeze(starts), freeze(stops), most, is_open)


def slice_parameters(parameters: Parameters, first: int, last: int) -> Parameters:
    values, starts, stops, most, is_open = parameters
    if last - first == len(starts):
        return parameters
    return Parameters(values, starts[first:last], stops[first:last], most, is_open)


def repeat_parameters(parameters: Parameters, n_rows: int) -> Parameters:
    """One row's values, for so many rows."""
    values, starts, stops, most, is_open = parameters
    return Parameters(
        values, freeze(starts.repeat(n_rows)), freeze(stops.repeat(n_rows)), most, is_open
    )


def number_parameters(parameters: Parameters) -> tuple[str, ...]:
    """The names t0, t1, ... for the longest row of values."""
    count = min(int((parameters.stops - parameters.starts).max(initial=0)), MAX_VARS)
    return tuple(f"t{index}" for index in range(count))
