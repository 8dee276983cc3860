"""The metrics, one entry each. The command's help lists them, so nothing here may load NumPy."""

import math
from typing import NamedTuple


class Metric(NamedTuple):
    """What is done to the errors, in this order."""

    absolute: bool = False  # they are absolute differences, and otherwise squared ones
    relative: bool = False  # their mean is divided by the variance of y
    root: bool = False  # its square root is taken
    is_maximized: bool = False  # it is taken from 1

    @property
    def worst(self) -> float:
        return -math.inf if self.is_maximized else math.inf


METRICS = {
    "mse": Metric(),
    "rmse": Metric(root=True),
    "nrmse": Metric(relative=True, root=True),
    "mae": Metric(absolute=True),
    "r2": Metric(relative=True, is_maximized=True),
}
