"""Benchmark problems: formulas to recover, with their data.

Each collection maps names to problems. `NGUYEN`, `FEYNMAN` and their union `ALL` are those of the
IsalSR paper. `AI_FEYNMAN`, `KEIJZER`, `KORNS`, `VLADISLAVLEVA`, `PAGIE` and `LIVERMORE` are the
suites of those names. docs/problems.md has their sources.
"""

import dataclasses
from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from isalsr_fast._base.errors import check_integer
from isalsr_fast._base.seeds import Seed, read_seed
from isalsr_fast._dags.batch import DagBatch
from isalsr_fast._explore import suites
from isalsr_fast._explore.feynman_equations import EQUATIONS
from isalsr_fast._formulas.parsing import parse
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._values.evaluation import evaluate

__all__ = [
    "AI_FEYNMAN",
    "ALL",
    "FEYNMAN",
    "KEIJZER",
    "KORNS",
    "LIVERMORE",
    "NGUYEN",
    "PAGIE",
    "VLADISLAVLEVA",
    "Data",
    "Problem",
]


class Data(NamedTuple):
    """A problem's samples, free of noise.

    Attributes
    ----------
    X : ndarray of shape (n_train, n_vars)
        The training points.
    y : ndarray of shape (n_train,)
        The formula's values there.
    X_test : ndarray of shape (n_test, n_vars)
        The test points.
    y_test : ndarray of shape (n_test,)
        The formula's values there.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> X, y, X_test, y_test = isr.problems.NGUYEN["Nguyen-9"].data()
    >>> X.shape, y_test.shape
    ((20, 2), (100,))
    """

    X: Array
    y: Array
    X_test: Array
    y_test: Array


@dataclasses.dataclass(frozen=True)
class Problem:
    """A formula to recover, and the ranges that its variables are drawn from.

    Parameters
    ----------
    name : str
        Its key in a collection.
    formula : str
        Text that `parse` reads.
    variables : tuple of str
        The names of the columns of X.
    ranges : tuple of (float, float)
        Each variable's (low, high) in the training set.
    n_train : int
        The usual size of the training set.
    n_test : int
        The usual size of the test set.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> isr.problems.AI_FEYNMAN["I.25.13"].formula
    'q / C'
    >>> isr.problems.Problem("mine", "x^2", ("x",), ((0, 1),), 30, 10).data().X.shape
    (30, 1)
    """

    name: str
    formula: str
    variables: tuple[str, ...]
    ranges: tuple[tuple[float, float], ...]
    n_train: int
    n_test: int

    @property
    def n_vars(self) -> int:
        """The number of variables.

        Returns
        -------
        int

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> isr.problems.KORNS["Korns-1"].n_vars
        5
        """
        return len(self.variables)

    @property
    def test_ranges(self) -> tuple[tuple[float, float], ...]:
        """Each variable's range in the test set, which some suites make wider than `ranges`.

        Returns
        -------
        tuple of (float, float)

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> problem = isr.problems.KEIJZER["Keijzer-6"]
        >>> problem.ranges, problem.test_ranges
        (((1, 50),), ((1, 120),))
        """
        return self._regions()[1].ranges

    @property
    def dag(self) -> DagBatch:
        """The formula, parsed.

        Returns
        -------
        DagBatch
            A batch of one row.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> isr.problems.NGUYEN["Nguyen-11"].dag.variables
        ('x', 'y')
        """
        return parse(self.formula, self.variables)

    def data(
        self, n_train: int | None = None, n_test: int | None = None, *, seed: Seed = 42
    ) -> Data:
        """Draw the samples. Neither set depends on the size of the other.

        Samples are uniform in their ranges. Where a suite prescribes a grid, a set of the usual
        size is that grid.

        Parameters
        ----------
        n_train : int, optional
            The size of the training set; the problem's `n_train` by default.
        n_test : int, optional
            The size of the test set; the problem's `n_test` by default.
        seed : int, numpy.random.Generator or None, default 42
            An integer gives the same samples in every call.

        Returns
        -------
        Data
            The tuple (X, y, X_test, y_test).

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> data = isr.problems.KEIJZER["Keijzer-8"].data()
        >>> data.X[:5, 0].tolist(), data.y[:5].round(2).tolist()
        ([0.0, 1.0, 2.0, 3.0, 4.0], [0.0, 1.0, 1.41, 1.73, 2.0])
        """
        n_train = check_integer("n_train", self.n_train if n_train is None else n_train, 1)
        n_test = check_integer("n_test", self.n_test if n_test is None else n_test, 1)
        train_rng, test_rng = np.random.default_rng(read_seed(seed)).spawn(2)
        train, test = self._regions()
        X, X_test = train.points(train_rng, n_train), test.points(test_rng, n_test)
        dag = self.dag
        return Data(X, evaluate(dag, X)[0], X_test, evaluate(dag, X_test)[0])

    def _regions(self) -> tuple[suites.Region, suites.Region]:
        return suites.uniform(self.n_train, *self.ranges), suites.uniform(self.n_test, *self.ranges)


@dataclasses.dataclass(frozen=True)
class _SuiteProblem(Problem):
    """A problem whose suite may prescribe grids, or other ranges for the test set."""

    train: suites.Region = dataclasses.field(repr=False)
    test: suites.Region = dataclasses.field(repr=False)

    def _regions(self) -> tuple[suites.Region, suites.Region]:
        if self.ranges != self.train.ranges:  # dataclasses.replace gave it other ranges
            return super()._regions()
        return self.train, self.test


def _nguyen(number: int, formula: str, variables: str, low: float, high: float) -> Problem:
    ranges = ((low, high),) * len(variables)
    return Problem(f"Nguyen-{number}", formula, tuple(variables), ranges, 20, 100)


def _feynman(name: str, formula: str, **ranges: tuple[float, float]) -> Problem:
    return Problem(name, formula, tuple(ranges), tuple(ranges.values()), 160, 40)


def _by_name(*problems: Problem) -> Mapping[str, Problem]:
    return MappingProxyType({problem.name: problem for problem in problems})


def _suite(title: str, entries: list[suites.Entry]) -> Mapping[str, Problem]:
    problems = []
    for number, (formula, variables, train, test) in enumerate(entries, 1):
        name, names = f"{title}-{number}", tuple(variables.split())
        problems.append(
            _SuiteProblem(name, formula, names, train.ranges, train.size, test.size, train, test)
        )
    return _by_name(*problems)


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

AI_FEYNMAN = _by_name(
    *(
        Problem(name, formula, tuple(ranges), tuple(ranges.values()), n_train=1000, n_test=1000)
        for name, (formula, ranges) in EQUATIONS.items()
    )
)
KEIJZER = _suite("Keijzer", suites.KEIJZER)
KORNS = _suite("Korns", suites.KORNS)
VLADISLAVLEVA = _suite("Vladislavleva", suites.VLADISLAVLEVA)
PAGIE = _suite("Pagie", suites.PAGIE)
LIVERMORE = _suite("Livermore", suites.LIVERMORE)
