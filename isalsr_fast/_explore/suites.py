"""The benchmark suites of genetic programming. docs/problems.md has their sources."""

import dataclasses
import math
from typing import TypeAlias

import numpy as np

from isalsr_fast._kernels.base.jit import Array

_GRID_DECIMALS = 9  # rounding makes -1 + 13 * 0.1 the number 0.3


@dataclasses.dataclass(frozen=True)
class Region:
    """Where one set of samples lies. With `steps`, the samples are the points of a grid."""

    size: int
    ranges: tuple[tuple[float, float], ...]
    steps: tuple[float, ...] = ()

    def points(self, rng: np.random.Generator, size: int) -> Array:
        """The grid if it has this size, and uniform draws otherwise."""
        if self.steps and size == self.size:
            axes = [_axis(*ends, step) for ends, step in zip(self.ranges, self.steps, strict=True)]
            return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(size, -1)
        low, high = zip(*self.ranges, strict=True)
        return rng.uniform(low, high, (size, len(self.ranges)))


def _axis(low: float, high: float, step: float) -> Array:
    count = math.floor(round((high - low) / step, _GRID_DECIMALS)) + 1
    return np.round(low + step * np.arange(count, dtype=float), _GRID_DECIMALS)


def uniform(size: int, *ranges: tuple[float, float]) -> Region:
    return Region(size, ranges)


def grid(*axes: tuple[float, float, float]) -> Region:
    """Each axis is (low, high, step)."""
    size = math.prod(len(_axis(*axis)) for axis in axes)
    return Region(size, tuple(axis[:2] for axis in axes), tuple(axis[2] for axis in axes))


# A formula, its variables, and the regions of its training and test samples.
Entry: TypeAlias = tuple[str, str, Region, Region]


def _alike(formula: str, variables: str, size: int, low: float, high: float) -> Entry:
    """Both sets are drawn in the same way, and every variable from the same range."""
    region = uniform(size, *[(low, high)] * len(variables.split()))
    return formula, variables, region, region


def _keijzer_wave(end: int) -> Entry:
    return "0.3 * x * sin(2*pi*x)", "x", grid((-end, end, 0.1)), grid((-end, end, 0.001))


def _keijzer_surface(formula: str) -> Entry:
    return formula, "x y", uniform(20, (-3, 3), (-3, 3)), grid((-3, 3, 0.01), (-3, 3, 0.01))


def _korns(formula: str, positive: str = "") -> Entry:
    """Variables under a root or a logarithm are `positive`, so that every value is real."""
    variables = "x0 x1 x2 x3 x4"
    ranges = [(0 if name in positive.split() else -50, 50) for name in variables.split()]
    return formula, variables, uniform(10_000, *ranges), uniform(10_000, *ranges)


_SALUSTOWICZ = "x^3 * exp(-x) * cos(x) * sin(x) * (sin(x)^2 * cos(x) - 1)"
# 1 + 1/2 + ... + 1/x has no closed form. Its asymptotic series is accurate at x + 10, and the
# ten terms too many are taken off again.
_HARMONIC = (
    "log(x + 10) + 0.5772156649015329 + 1/(2*(x + 10)) - 1/(12*(x + 10)^2) + 1/(120*(x + 10)^4)"
    " - 1/(252*(x + 10)^6) + 1/(240*(x + 10)^8) - 1/(132*(x + 10)^10)"
) + "".join(f" - 1/(x + {i})" for i in range(1, 11))

# Each suite lists its problems in the order of their numbers, from 1.
KEIJZER: list[Entry] = [
    _keijzer_wave(1),
    _keijzer_wave(2),
    _keijzer_wave(3),
    (_SALUSTOWICZ, "x", grid((0, 10, 0.05)), grid((0.05, 10.05, 0.05))),
    (
        "30*x*z / ((x - 10) * y^2)",
        "x y z",
        uniform(1000, (-1, 1), (1, 2), (-1, 1)),
        uniform(10_000, (-1, 1), (1, 2), (-1, 1)),
    ),
    (_HARMONIC, "x", grid((1, 50, 1)), grid((1, 120, 1))),
    ("log(x)", "x", grid((1, 100, 1)), grid((1, 100, 0.1))),
    ("sqrt(x)", "x", grid((0, 100, 1)), grid((0, 100, 0.1))),
    ("log(x + sqrt(x^2 + 1))", "x", grid((0, 100, 1)), grid((0, 100, 0.1))),
    ("x^y", "x y", uniform(100, (0, 1), (0, 1)), grid((0, 1, 0.01), (0, 1, 0.01))),
    _keijzer_surface("x*y + sin((x - 1) * (y - 1))"),
    _keijzer_surface("x^4 - x^3 + y^2/2 - y"),
    _keijzer_surface("6 * sin(x) * cos(y)"),
    _keijzer_surface("8 / (2 + x^2 + y^2)"),
    _keijzer_surface("x^3/5 + y^3/2 - y - x"),
]
KORNS: list[Entry] = [
    _korns("1.57 + 24.3*x3"),
    _korns("0.23 + 14.2 * (x3 + x1) / (3*x4)"),
    _korns("-5.41 + 4.9 * (x3 - x0 + x1/x4) / (3*x4)"),
    _korns("-2.3 + 0.13*sin(x2)"),
    _korns("3 + 2.13*log(x4)", positive="x4"),
    _korns("1.3 + 0.13*sqrt(x0)", positive="x0"),
    _korns("213.80940889 * (1 - exp(-0.54723748542*x0))"),
    _korns("6.87 + 11*sqrt(7.23*x0*x3*x4)", positive="x0 x3 x4"),
    _korns("sqrt(x0) / log(x1) * exp(x2) / x3^2", positive="x0 x1"),
    _korns("0.81 + 24.3 * (2*x1 + 3*x2^2) / (4*x3^3 + 5*x4^4)"),
    _korns("6.87 + 11*cos(7.23*x0^3)"),
    _korns("2 - 2.1 * cos(9.8*x0) * sin(1.3*x4)"),
    _korns("32 - 3 * tan(x0)/tan(x1) * tan(x2)/tan(x3)"),
    _korns("22 - 4.2 * (cos(x0) - tan(x1)) * tanh(x2)/sin(x3)"),
    _korns("12 - 6 * tan(x0)/exp(x1) * (log(x2) - tan(x3))", positive="x2"),
]
VLADISLAVLEVA: list[Entry] = [
    (
        "exp(-(x - 1)^2) / (1.2 + (y - 2.5)^2)",
        "x y",
        uniform(100, (0.3, 4), (0.3, 4)),
        grid((-0.2, 4.2, 0.1), (-0.2, 4.2, 0.1)),
    ),
    (_SALUSTOWICZ, "x", grid((0.05, 10, 0.1)), grid((-0.5, 10.5, 0.05))),
    (
        f"{_SALUSTOWICZ} * (y - 5)",
        "x y",
        grid((0.05, 10, 0.1), (0.05, 10.05, 2)),
        grid((-0.5, 10.5, 0.05), (-0.5, 10.5, 0.5)),
    ),
    (
        "10 / (5 + (x1 - 3)^2 + (x2 - 3)^2 + (x3 - 3)^2 + (x4 - 3)^2 + (x5 - 3)^2)",
        "x1 x2 x3 x4 x5",
        uniform(1024, *[(0.05, 6.05)] * 5),
        uniform(5000, *[(-0.25, 6.35)] * 5),
    ),
    (
        "30 * (x - 1) * (z - 1) / (y^2 * (x - 10))",
        "x y z",
        uniform(300, (0.05, 2), (1, 2), (0.05, 2)),
        grid((-0.05, 2.1, 0.15), (0.95, 2.05, 0.1), (-0.05, 2.1, 0.15)),
    ),
    (
        "6 * sin(x) * cos(y)",
        "x y",
        uniform(30, (0.1, 5.9), (0.1, 5.9)),
        grid((-0.05, 6.05, 0.02), (-0.05, 6.05, 0.02)),
    ),
    (
        "(x - 3) * (y - 3) + 2*sin((x - 4) * (y - 4))",
        "x y",
        uniform(300, (0.05, 6.05), (0.05, 6.05)),
        uniform(1000, (-0.25, 6.35), (-0.25, 6.35)),
    ),
    (
        "((x - 3)^4 + (y - 3)^3 - (y - 3)) / ((y - 2)^4 + 10)",
        "x y",
        uniform(50, (0.05, 6.05), (0.05, 6.05)),
        grid((-0.25, 6.35, 0.2), (-0.25, 6.35, 0.2)),
    ),
]
PAGIE: list[Entry] = [
    (
        "1/(1 + x^-4) + 1/(1 + y^-4)",
        "x y",
        grid((-5, 5, 0.4), (-5, 5, 0.4)),
        uniform(1000, (-5, 5), (-5, 5)),
    ),
]
LIVERMORE: list[Entry] = [
    _alike("1/3 + x + sin(x^2)", "x", 1000, -10, 10),
    _alike("sin(x^2) * cos(x) - 2", "x", 20, -1, 1),
    _alike("sin(x^3) * cos(x^2) - 1", "x", 20, -1, 1),
    _alike("log(x + 1) + log(x^2 + 1) + log(x)", "x", 20, 0, 2),
    _alike("x^4 - x^3 + x^2 - y", "x y", 20, 0, 1),
    _alike("4*x^4 + 3*x^3 + 2*x^2 + x", "x", 20, -1, 1),
    _alike("sinh(x)", "x", 20, -1, 1),
    _alike("cosh(x)", "x", 20, -1, 1),
    _alike("x^9 + x^8 + x^7 + x^6 + x^5 + x^4 + x^3 + x^2 + x", "x", 20, -1, 1),
    _alike("6 * sin(x) * cos(y)", "x y", 20, 0, 1),
    _alike("x^2 * y^2 / (x + y)", "x y", 50, -1, 1),
    _alike("x^5 / y^3", "x y", 50, -1, 1),
    _alike("x^(1/3)", "x", 20, 0, 4),
    _alike("x^3 + x^2 + x + sin(x) + sin(x^2)", "x", 20, -1, 1),
    _alike("x^(1/5)", "x", 20, 0, 4),
    _alike("x^(2/5)", "x", 20, 0, 4),
    _alike("4 * sin(x) * cos(y)", "x y", 20, 0, 1),
    _alike("sin(x^2) * cos(x) - 5", "x", 20, -1, 1),
    _alike("x^5 + x^4 + x^2 + x", "x", 20, -1, 1),
    _alike("exp(-x^2)", "x", 20, -1, 1),
    _alike("x^8 + x^7 + x^6 + x^5 + x^4 + x^3 + x^2 + x", "x", 20, -1, 1),
    _alike("exp(-0.5 * x^2)", "x", 20, -1, 1),
]
