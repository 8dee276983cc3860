"""scikit-learn: an estimator that finds a formula for a table."""

import sys
import warnings
from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import numpy as np

from isalsr_fast._base.errors import InputError, check_flag, check_integer, import_extra
from isalsr_fast._base.threads import count_workers
from isalsr_fast._dags.batch import DagBatch
from isalsr_fast._dags.operators import OperatorSet
from isalsr_fast._formulas.printing import to_infix, to_latex
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._search.regression import MAX_SIZE, OPERATORS, find_formulas
from isalsr_fast._values.evaluation import evaluate

_base = import_extra("sklearn.base", "sklearn")
_validation = import_extra("sklearn.utils.validation", "sklearn")

__all__ = ["FrontEntry", "SymbolicRegressor"]


class FrontEntry(NamedTuple):
    """The best formula of one size.

    Attributes
    ----------
    size : int
        The number of variables, constants and operators in the formula.
    loss : float
        The weighted mean squared error on the training data.
    formula : str
        Text that `parse` reads.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> isr.interop.sklearn.FrontEntry(3, 0.5, "2*x0").formula
    '2*x0'
    """

    size: int
    loss: float
    formula: str


class SymbolicRegressor(_base.RegressorMixin, _base.BaseEstimator):  # type: ignore[misc,name-defined]
    """Search for the formula that explains y, and never fit the same model twice.

    It keeps the best formula of each size, and chooses the one with the shortest description of
    the data. It stops early on an exact fit. On Ctrl-C, `fit` keeps what it has found.

    Parameters
    ----------
    operators : sequence of str, or OperatorSet
        The operators' names; by default add, sub, mul, div, pow, sqrt, exp, log, sin and cos. An
        `OperatorSet` stands for its operators, your own included. Constants are always allowed.
    max_size : int, default 30
        The most variables, constants and operators in a formula; up to 200. `2*x^2` has 5.
    max_time : float, optional
        Seconds, without those spent on compiling. By default 10, or no limit with
        `max_evaluations`.
    max_evaluations : int, optional
        The most candidates to try, repeats included. The search then keeps to one core, and
        the same `random_state` repeats it exactly, whatever `n_jobs`, unless the time ends it.
    n_jobs : int, optional
        The number of cores; -1 means all, and -2 all but one. By default all, but one inside a
        worker of joblib or `multiprocessing`, and no more than `OMP_NUM_THREADS` or
        `NUMBA_NUM_THREADS`. The search takes up to 16, with a process on each.
    random_state : int, numpy.random.Generator or numpy.random.RandomState, optional
        The seed. By default each fit draws a new one.
    progress : bool, optional
        Whether to show a progress bar. By default, only on a terminal.

    Attributes
    ----------
    formula_ : str
        The chosen formula, over a data frame's column names, or else over x0, x1...
    front_ : list of FrontEntry
        (size, loss, formula) for each size at which the loss falls, smallest first.
    size_ : int
        The size of the chosen formula.
    dags_ : DagBatch
        The formulas of `front_`, row for row.
    n_evaluations_ : int
        The number of candidates tried.
    n_models_ : int
        The number of distinct models among them, each of which was fitted; summed over the
        processes.
    n_features_in_ : int
        The number of columns of X.
    feature_names_in_ : ndarray of str
        Their names, if X had any.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> X = [[1, 2], [2, 5], [3, 1], [4, 4], [5, 3], [6, 7], [7, 2], [8, 9]]
    >>> model = isr.interop.sklearn.SymbolicRegressor(random_state=0)
    >>> model.fit(X, [a / b for a, b in X]).formula_
    'x0/x1'
    """

    def __init__(
        self,
        operators: Iterable[str] | OperatorSet = OPERATORS,
        max_size: int = MAX_SIZE,
        max_time: float | None = None,
        max_evaluations: int | None = None,
        n_jobs: int | None = None,
        random_state: Any = None,
        progress: bool | None = None,
    ) -> None:
        self.operators = operators
        self.max_size = max_size
        self.max_time = max_time
        self.max_evaluations = max_evaluations
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.progress = progress

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Run the search.

        Parameters
        ----------
        X : array-like or data frame of shape (samples, variables)
            Finite numbers.
        y : array-like of shape (samples,)
            The values to explain.
        sample_weight : array-like of shape (samples,), optional
            The weights of the squared errors. Only their ratios count.

        Returns
        -------
        SymbolicRegressor
            This estimator.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> model = isr.interop.sklearn.SymbolicRegressor(random_state=0)
        >>> model.fit([[1], [2], [3]], [4, 4, 9], sample_weight=[1, 1, 0]).formula_
        '4'
        """
        X, y = _validation.validate_data(self, X, y, dtype=np.float64, y_numeric=True)
        seed, shown = self.random_state, self.progress
        if isinstance(seed, np.random.RandomState):
            seed = int(seed.randint(np.iinfo(np.int32).max))
        if shown is None:
            shown = sys.stderr is not None and sys.stderr.isatty()
        if isinstance(sample_weight, int | float):
            sample_weight = np.full(len(y), sample_weight)
        found = find_formulas(
            X,
            y,
            sample_weight,
            variables=getattr(self, "feature_names_in_", None),
            operators=self.operators,
            max_size=self.max_size,
            max_time=self.max_time,
            max_evaluations=self.max_evaluations,
            seed=seed,
            workers=self._count_workers(),
            progress=check_flag("progress", shown),
        )
        entries = found.sizes.tolist(), found.losses.tolist(), to_infix(found.dags)
        self.front_, self.dags_ = list(map(FrontEntry, *entries)), found.dags
        self.size_, _, self.formula_ = self.front_[found.chosen]
        self.n_evaluations_, self.n_models_ = found.n_evaluations, found.n_fitted
        if found.warning:
            warnings.warn(found.warning, stacklevel=2)
        if found.interrupted:
            warnings.warn("interrupted: keeping the formulas found so far", stacklevel=2)
        return self

    def predict(self, X: Any, size: int | None = None) -> Array:
        """The formula's values. They are NaN where it is not defined, as log is below 0.

        Parameters
        ----------
        X : array-like or data frame of shape (samples, variables)
            The columns that `fit` had.
        size : int, optional
            Use the best formula of at most this size, and not the chosen one.

        Returns
        -------
        ndarray of shape (samples,)

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> model = isr.interop.sklearn.SymbolicRegressor(random_state=0)
        >>> model.fit([[1], [2], [3], [5]], [1, 2, 3, 5]).predict([[10]])
        array([10.])
        """
        dag = self._dag(size)
        X = _validation.validate_data(self, X, dtype=np.float64, reset=False)
        return evaluate(dag, X, workers=self._count_workers())[0]

    def to_sympy(self, size: int | None = None) -> Any:
        """The formula for SymPy, which needs the extra `sympy`.

        Parameters
        ----------
        size : int, optional
            Use the best formula of at most this size, and not the chosen one.

        Returns
        -------
        sympy.Expr

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> model = isr.interop.sklearn.SymbolicRegressor(random_state=0)
        >>> model.fit([[1], [2], [3], [5]], [1, 2, 3, 5]).to_sympy()
        x0
        """
        from isalsr_fast.interop.sympy import to_sympy

        return to_sympy(self._dag(size))[0]

    def to_latex(self, size: int | None = None, digits: int | None = 4) -> str:
        """The formula in LaTeX.

        Parameters
        ----------
        size : int, optional
            Use the best formula of at most this size, and not the chosen one.
        digits : int or None, default 4
            The significant digits of constants. None keeps every bit.

        Returns
        -------
        str

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> model = isr.interop.sklearn.SymbolicRegressor(random_state=0)
        >>> model.fit([[1], [2], [3], [5]], [1, 2, 3, 5]).to_latex()
        'x_{0}'
        """
        return to_latex(self._dag(size), digits=digits)[0]

    def _dag(self, size: int | None) -> DagBatch:
        _validation.check_is_fitted(self, "front_")
        size = self.size_ if size is None else check_integer("size", size, self.front_[0].size)
        return self.dags_[sum(entry.size <= size for entry in self.front_) - 1]

    def _count_workers(self) -> int | None:
        if self.n_jobs is None:
            return None
        n_jobs = check_integer("n_jobs", self.n_jobs, -sys.maxsize)
        if n_jobs == 0:
            raise InputError("n_jobs cannot be 0. Pass a number of cores, or -1 for all")
        return n_jobs if n_jobs > 0 else max(count_workers(None) + 1 + n_jobs, 1)
