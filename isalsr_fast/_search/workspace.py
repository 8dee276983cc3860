"""One candidate at a time, from Python and from users' compiled code."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from isalsr_fast._algebra.simplifying import simplify
from isalsr_fast._base.errors import InputError, check_flag
from isalsr_fast._dags.batch import DagBatch
from isalsr_fast._dags.operators import OperatorSet
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.search import desk as names
from isalsr_fast._kernels.search.desk import FIT, KEY, LOAD_FORMULA, SCORE
from isalsr_fast._kernels.search.requests import perform
from isalsr_fast._sameness.keys import ByValue, check_by_value, keys
from isalsr_fast._search.workspace_desk import DeskOwner
from isalsr_fast._search.workspace_methods import WRONG_OUT
from isalsr_fast._search.workspace_setup import read_setup
from isalsr_fast._values.fitting import MAX_ITERATIONS, mask_too_many_free

_BY_VALUE = {False: names.BY_SHAPE, True: names.BY_VALUE, "fixed": names.BY_FIXED_VALUE}


class Workspace(DeskOwner):
    """Keys and scores for one candidate at a time, in a Python loop or in a `numba.njit` function.

    It checks its options and copies its data once. Each load replaces the one candidate that it
    holds, and results equal those of the batch calls. Each thread needs its own: `copy.copy`
    makes one.

    A bad candidate raises `InputError` in Python. In compiled code its load returns a status other
    than 0. Either way it has the zero key, the worst score, and NaN for values.

    Parameters
    ----------
    X : matrix or data frame, optional
        The samples, with the shape (samples, variables), or flat for one variable.
    y : array, optional
        The target at each sample, for `score` and `fit`.
    n_vars : int, optional
        The number of variables. By default, X has a column for each.
    variables : list of str, optional
        Their names, in order. By default those of a data frame, or else the dialect's numbered
        ones: x0, x1, ... under "math".
    dialect : {"math", "pysr", "operon", "gplearn", "deap", "bingo"}
        The program that writes the formulas.
    operators : str or OperatorSet, optional
        What the functions compute, for every kind of load. By default, the dialect's set.
    table : list or dict, optional
        What each opcode of `load_prefix` is, as in `from_opcodes`.
    metric : {"mse", "rmse", "nrmse", "mae", "r2"}
        The measure of error, as in `score`.
    weights : array, optional
        A weight for each sample. Only their ratios count.
    max_iterations : int
        The most trial steps of `fit`.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> work = isr.Workspace([1, 3], [2, 6], variables=["x"])
    >>> for text in "2*x", "x":
    ...     _ = work.load_formula(text)
    ...     print(work.score())
    0.0
    5.0
    """

    __module__ = "isalsr_fast"

    def __init__(
        self,
        X: Any = None,
        y: Any = None,
        *,
        n_vars: int | None = None,
        variables: Iterable[str] | None = None,
        dialect: str = "math",
        operators: str | OperatorSet | None = None,
        table: Sequence[Any] | Mapping[int, Any] | None = None,
        metric: str = "mse",
        weights: Any = None,
        max_iterations: int = MAX_ITERATIONS,
    ) -> None:
        options = n_vars, variables, dialect, operators, table, metric, weights, max_iterations
        super().__init__(read_setup(X, y, *options))

    def load_formula(self, text: str | bytes | Array) -> int:
        """Hold the DAG that `parse` makes of a formula.

        Parameters
        ----------
        text : str, bytes, or array of uint8
            The formula. Bytes are UTF-8.

        Returns
        -------
        int
            The status: 0 for a good candidate.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> isr.Workspace(variables=["x"]).load_formula("2*x")
        0
        """
        if perform(self._address, LOAD_FORMULA, self._put_text(text), 0):
            self._load_slowly(LOAD_FORMULA, text, None)
        return 0

    def load_string(self, text: str | bytes | Array, constants: Any = None) -> int:
        """Hold the DAG that `decode` makes of an IsalSR string.

        Parameters
        ----------
        text : str, bytes, or array of uint8
            The string.
        constants : list or array of float, optional
            Their values, in the order of the `k` labels. By default, 1.0.

        Returns
        -------
        int
            The status: 0 for a good candidate.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> isr.Workspace(n_vars=1).load_string("VkV^Nnnc", [3.0])
        0
        """
        sizes = self._put_text(text), self._put_numbers(self._given, constants)
        if perform(self._address, names.LOAD_STRING, *sizes):
            self._load_slowly(names.LOAD_STRING, text, constants)
        return 0

    def load_prefix(self, opcodes: Any, constants: Any = None) -> int:
        """Hold the DAG that `from_opcodes` makes of a row in prefix order, by the `table`.

        Parameters
        ----------
        opcodes : list or array of int
            The row.
        constants : list or array of float, optional
            The values that its opcodes for constants take.

        Returns
        -------
        int
            The status: 0 for a good candidate.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> isr.Workspace(table=["mul", "const", ("var", 0)]).load_prefix([0, 1, 2], [2.5])
        0
        """
        sizes = self._put_numbers(self._opcodes, opcodes), self._put_numbers(self._given, constants)
        if perform(self._address, names.LOAD_PREFIX, *sizes):
            self._load_slowly(names.LOAD_PREFIX, opcodes, constants)
        return 0

    def key(self, by_value: ByValue = True) -> tuple[np.uint64, np.uint64]:
        """The candidate's key, as `keys` gives it.

        Parameters
        ----------
        by_value : bool or "fixed", default True
            Which constants are told apart by their values: all, none, or only the fixed ones.

        Returns
        -------
        tuple of two uint64
            For a `Seen`, a set or a dict.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> work, seen = isr.Workspace(variables=["x", "y"]), isr.Seen()
        >>> for text in "x + y", "y + x":
        ...     _ = work.load_formula(text)
        ...     print(seen.add(work.key()))
        True
        False
        """
        counted = names.BY_VALUE if by_value is True else _BY_VALUE[check_by_value(by_value)]
        if self._request(KEY, counted):
            keys(self._read_batch(), by_value)  # raises
        return self._key[0], self._key[1]

    def simplify(self, for_fitting: bool = False) -> int:
        """Replace the candidate with what `simplify` makes of it.

        Parameters
        ----------
        for_fitting : bool, default False
            Whether free constants are unknowns. Compare such results with `key("fixed")`.

        Returns
        -------
        int
            The status: 0 for a good candidate.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> work = isr.Workspace(variables=["x"])
        >>> work.load_formula("2*x + 3*x"), work.simplify(), work.constants()
        (0, 0, array([5.]))
        """
        status = self._request(names.SIMPLIFY, int(check_flag("for_fitting", for_fitting)))
        if status:
            simplify(self._read_batch(), for_fitting)  # raises, unless it was bad when loaded
        return status

    def score(self) -> float:
        """The candidate's error against y, as `score` gives it.

        Returns
        -------
        float
            In the workspace's metric. A candidate that is bad, or not finite at some sample,
            scores inf, or -inf for "r2".

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> work = isr.Workspace([1, 3], [2, 6], metric="mae")
        >>> work.load_formula("x0"), work.score()
        (0, 2.0)
        """
        if perform(self._address, SCORE, 0, 0):
            self._request(SCORE)
        return self._score[0]

    def fit(self) -> float:
        """Fit the candidate's free constants by least squares, as `fit_constants` does.

        Returns
        -------
        float
            Its score with the fitted constants, which it keeps.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> work = isr.Workspace([1, 2], [3, 6])
        >>> work.load_formula("1.5*x0"), round(work.fit(), 9), work.constants().round(6)
        (0, 0.0, array([3.]))
        """
        if self._request(FIT):
            mask_too_many_free(self._read_batch(), "raise")
        return self._score[0]

    def evaluate(self, out: Array | None = None) -> Array:
        """The candidate's value at each sample, as `evaluate` gives it.

        Parameters
        ----------
        out : array of float, optional
            Flat, with an entry for each sample. By default, a new one.

        Returns
        -------
        ndarray
            `out`.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> work = isr.Workspace([1, 3])
        >>> work.load_formula("x0^2"), work.evaluate()
        (0, array([1., 9.]))
        """
        self._request(names.EVALUATE)
        values = self._linker.values[0]
        if out is None:
            return values.copy()
        fits = isinstance(out, np.ndarray) and out.shape == values.shape and out.dtype.kind == "f"
        if not fits or not out.flags.writeable:
            raise InputError(f"{WRONG_OUT}: {len(values):,} in all. It must be writable")
        out[:] = values
        return out

    def constants(self) -> Array:
        """The values of the candidate's constants, fixed ones too.

        Returns
        -------
        ndarray
            A new one, in the order of `to_batch().constants[0]`.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> work = isr.Workspace(n_vars=1)
        >>> work.load_formula("2.5*x0^3"), work.constants()
        (0, array([2.5, 3. ]))
        """
        is_bad = self._request(names.INSPECT)
        return np.empty(0) if is_bad else self._read_column("constants", "constant_offsets")

    def to_batch(self) -> DagBatch:
        """The candidate, to print it or to keep it. Compiled code cannot call this method.

        Returns
        -------
        DagBatch
            Of one row, which is masked if the candidate is bad.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> work = isr.Workspace(variables=["x"])
        >>> work.load_formula("x + x"), work.simplify(), isr.to_infix(work.to_batch())
        (0, 0, ['2*x'])
        """
        self._request(names.INSPECT)
        return self._read_batch(masks=True)
