"""Gives each row the results of the one row of its class that was written."""

from typing import NamedTuple

from isalsr_fast._kernels.base import status
from isalsr_fast._kernels.base.jit import Array, kernel
from isalsr_fast._kernels.base.text import ABSENT_ROW


class Spread(NamedTuple):
    """Room for the results, by row. Its string is text[starts[row]:stops[row]]."""

    starts: Array
    stops: Array
    exact: Array
    steps: Array


@kernel
def spread_rows(outcomes: Array, classes: Array, codes: Array, out: Spread) -> None:
    """A masked row has the class -1, and gets no string."""
    for row in range(len(classes)):
        out.starts[row] = out.stops[row] = ABSENT_ROW
        codes[row], out.exact[row], out.steps[row] = status.OK, False, 0
        if classes[row] >= 0:
            outcome = outcomes[classes[row]]
            codes[row], out.steps[row] = outcome.code, outcome.steps
            if outcome.code == status.OK:
                out.starts[row], out.stops[row] = outcome.start, outcome.start + outcome.length
                out.exact[row] = outcome.exact
