"""The benchmark problems of the IsalSR paper: Nguyen-1 to 12, and ten from AI Feynman."""

import dataclasses
from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from isalsr_fast._base.errors import check_integer
from isalsr_fast._base.seeds import Seed, read_seed
from isalsr_fast._dags.batch import DagBatch
from isalsr_fast._formulas.parsing import parse
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._values.evaluation import evaluate

__all__ = ["ALL", "FEYNMAN", "NGUYEN", "Data", "Problem"]


class Data(NamedTuple):
    X: Array
    y: Array
    X_test: Array
    y_test: Array


@dataclasses.dataclass(frozen=True)
class Problem:
    """A formula to recover, and the range (low, high) that each variable is drawn from."""

    name: str
    formula: str
    variables: tuple[str, ...]
    ranges: tuple[tuple[float, float], ...]
    n_train: int
    n_test: int

    @property
    def n_vars(self) -> int:
        return len(self.variables)

    @property
    def dag(self) -> DagBatch:
        """The formula, as a batch of one."""
        return parse(self.formula, self.variables)

    def data(
        self, n_train: int | None = None, n_test: int | None = None, *, seed: Seed = 42
    ) -> Data:
        """Uniform samples and their exact values: (X, y, X_test, y_test).

        The sizes default to the paper's. Neither set depends on the size of the other.
        """
        n_train = check_integer("n_train", self.n_train if n_train is None else n_train, 1)
        n_test = check_integer("n_test", self.n_test if n_test is None else n_test, 1)
        train, test = np.random.default_rng(read_seed(seed)).spawn(2)
        return Data(*self._draw(train, n_train), *self._draw(test, n_test))

    def _draw(self, rng: np.random.Generator, n_samples: int) -> tuple[Array, Array]:
        low, high = zip(*self.ranges, strict=True)
        X = rng.uniform(low, high, (n_samples, self.n_vars))
        return X, evaluate(self.dag, X)[0]


def _nguyen(number: int, formula: str, variables: str, low: float, high: float) -> Problem:
    ranges = ((low, high),) * len(variables)
    return Problem(f"Nguyen-{number}", formula, tuple(variables), ranges, 20, 100)


def _feynman(name: str, formula: str, **ranges: tuple[float, float]) -> Problem:
    return Problem(name, formula, tuple(ranges), tuple(ranges.values()), 160, 40)


def _by_name(*problems: Problem) -> Mapping[str, Problem]:
    return MappingProxyType({problem.name: problem for problem in problems})


NGUYEN = _by_name(
    _nguyen(1, "x^3 + x^2 + x", "x", -1, 1),
    _nguyen(2, "x^4 + x^3 + x^2 + x", "x", -1, 1),
    _nguyen(3, "x^5 + x^4 + x^3 + x^2 + x", "x", -1, 1),
    _nguyen(4, "x^6 + x^5 + x^4 + x^3 + x^2 + x", "x", -1, 1),
    _nguyen(5, "sin(x^2) * cos(x) - 1", "x", -1, 1),
    _nguyen(6, "sin(x) + sin(x + x^2)", "x", -1, 1),
    _nguyen(7, "log(x + 1) + log(x^2 + 1)", "x", 0, 2),
    _nguyen(8, "sqrt(x)", "x", 0, 4),
    _nguyen(9, "sin(x) + sin(y^2)", "xy", -1, 1),
    _nguyen(10, "2 * sin(x) * cos(y)", "xy", -1, 1),
    _nguyen(11, "x^y", "xy", 0, 1),
    _nguyen(12, "x^4 - x^3 + y^2 / 2 - y", "xy", -1, 1),
)
FEYNMAN = _by_name(
    _feynman("I.6.20a", "exp(-theta^2 / 2) / sqrt(2 * pi)", theta=(1, 3)),
    _feynman("I.12.1", "mu * N_s", mu=(1, 5), N_s=(1, 5)),
    _feynman("I.25.13", "q / C", q=(1, 3), C=(1, 3)),
    _feynman("I.34.27", "hbar * omega", hbar=(1, 5), omega=(1, 5)),
    _feynman("I.39.10", "p_r * V / 2", p_r=(1, 5), V=(1, 5)),
    _feynman("II.3.24", "p * r / (4 * pi)", p=(1, 5), r=(1, 5)),
    _feynman("I.14.3", "m * g * z", m=(1, 5), g=(1, 5), z=(1, 5)),
    _feynman("I.12.4", "q_1 / (4 * pi * r * c)", q_1=(1, 5), r=(1, 5), c=(1, 5)),
    _feynman("I.10.7", "m_0 / sqrt(1 - v^2 / c^2)", m_0=(1, 5), v=(1, 2), c=(3, 10)),
    # The paper swaps the ranges of c and v, under which no sample has a real value.
    _feynman("I.48.20", "m * c^2 / sqrt(1 - (v / c)^2)", m=(1, 5), c=(3, 10), v=(1, 2)),
)
ALL = _by_name(*NGUYEN.values(), *FEYNMAN.values())
