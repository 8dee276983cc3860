"""The metrics, one entry each. The command's help lists them, so nothing here may load NumPy."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple


class Metric(NamedTuple):
    """A function of the mean error."""

    finish: Callable[[Any], Any] = lambda error: error  # on an array of mean errors; inf is failure
    absolute: bool = False  # the errors are absolute differences, and otherwise squared ones
    relative: bool = False  # their mean is first divided by the variance of y

    @property
    def worst(self) -> float:
        return float(self.finish(math.inf))

    @property
    def is_maximized(self) -> bool:
        return self.worst < self.finish(0.0)


METRICS = {
    "mse": Metric(),
    "rmse": Metric(lambda error: error**0.5),
    "nrmse": Metric(lambda error: error**0.5, relative=True),
    "mae": Metric(absolute=True),
    "r2": Metric(lambda error: 1 - error, relative=True),
}
