"""The chart of a search's error against the size of its formulas."""

import textwrap
from collections.abc import Sequence
from typing import Any

from isalsr_fast._base.errors import InputError, import_extra

_TITLE_WIDTH = 60


def draw_front(
    sizes: Sequence[int], losses: Sequence[float], chosen: int, formula: str, ax: Any
) -> Any:
    if ax is None:
        ax = import_extra("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
    if not isinstance(ax, import_extra("matplotlib.axes", "plot").Axes):
        raise InputError(f"ax must be one matplotlib Axes, not {type(ax).__name__}")
    ax.step(sizes, losses, "o-", where="post", label="best of its size")
    ax.plot(sizes[chosen], losses[chosen], "o", markersize=13, fillstyle="none", label="chosen")
    if min(losses) > 0:
        ax.set_yscale("log")
    elif max(losses) > 0:  # an exact fit has no place on a logarithmic axis
        ax.set_yscale("symlog", linthresh=min(loss for loss in losses if loss > 0))
    ax.set(xlabel="size", ylabel="mean squared error")
    ax.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
    ax.set_title(textwrap.fill(formula, _TITLE_WIDTH), parse_math=False, usetex=False)
    ax.legend()
    return ax.figure
