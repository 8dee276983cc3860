"""Bingo: fit and score a whole population in one call."""

import importlib
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from isalsr_fast._base.errors import (
    InputError,
    OnError,
    RowError,
    check_choice,
    check_flag,
    import_extra,
)
from isalsr_fast._base.ragged import Ragged, count_in_rows, offsets_of, wrap_ragged
from isalsr_fast._dags.batch import DagBatch
from isalsr_fast._formulas.opcodes import from_opcodes
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._search.scorer import Scorer
from isalsr_fast._values.evaluation import evaluate
from isalsr_fast._values.samples import as_numbers
from isalsr_fast.interop._limits import raise_unless_too_large

__all__ = ["Evaluation", "from_bingo"]


def _import(module: str) -> Any:
    return import_extra(f"bingo.{module}", "bingo")


_BingoEvaluation = _import("evaluation.evaluation").Evaluation
_explicit = _import("symbolic_regression.explicit_regression")
_op = _import("symbolic_regression.agraph.operator_definitions")
_backend = _import("symbolic_regression.agraph.simplification_backend.simplification_backend")
try:
    _fastest_backend = importlib.import_module("bingocpp").simplification_backend
except ImportError:
    _fastest_backend = _backend

_METRICS = ("mse", "rmse", "mae")
_TOLERANCE = 1e-6  # as in Bingo's own optimiser
_N_PROBES = 16  # samples at which a simplified individual must itself be finite
_MEANINGS = {
    "INTEGER": "int",
    "VARIABLE": "var",
    "CONSTANT": "const",
    "ADDITION": "add",
    "SUBTRACTION": "sub",
    "MULTIPLICATION": "mul",
    "DIVISION": "div",
    "EXPONENTIAL": "exp",
    "LOGARITHM": "log",
    "POWER": "pow",
    "SAFE_POWER": "abspow",
} | {
    name.upper(): name
    for name in "sin cos tan sinh cosh tanh arcsin arccos arctan abs sqrt square cube".split()  # noqa: SIM905
}
_TABLE = {getattr(_op, name): meaning for name, meaning in _MEANINGS.items()}
_NO_COMMANDS = np.empty((0, 3), np.int64)


class _Population(NamedTuple):
    dags: DagBatch
    parameters: Ragged  # each individual's constants, in Bingo's order
    sources: Array  # for each free constant of `dags`, its place among all the parameters


def _reduce(commands: Array) -> Array:
    """Only the commands that the last one needs."""
    try:
        return _fastest_backend.reduce_stack(commands)
    except IndexError:  # Bingo's compiled code lacks its newer operators
        return _backend.reduce_stack(commands)


def _shorten(individual: Any) -> Array:
    """The commands that Bingo would run."""
    # No public name gives `use_simplification`. A compiled AGraph has it last in its pickled state.
    simplifies = getattr(individual, "_use_simplification", None)
    if simplifies is None:
        simplifies = individual.__getstate__()[-1]
    return (_backend.simplify_stack if simplifies else _reduce)(individual.command_array)


def _read_commands(individuals: list[Any]) -> tuple[Array, Array, Ragged]:
    """All individuals' commands, end to end; their offsets; and the constants."""
    try:
        # Asking for the size is also what brings an individual's constants up to date.
        sizes = np.array([individual.get_complexity() for individual in individuals], np.int64)
        stacks = [
            _shorten(individual) if size else _NO_COMMANDS
            for individual, size in zip(individuals, sizes.tolist(), strict=True)
        ]
        constants = [individual.get_local_optimization_params() for individual in individuals]
    except AttributeError as error:
        raise InputError(f"expected a list of Bingo's AGraph objects: {error}") from None
    commands = np.concatenate(stacks, dtype=np.int64)
    offsets = offsets_of(np.fromiter(map(len, stacks), np.int64, len(stacks)))
    counts = count_in_rows(commands[:, 0] == _op.CONSTANT, offsets)
    held = np.fromiter(map(np.size, constants), np.int64, len(constants))
    for row in np.flatnonzero((np.diff(offsets) != sizes) | (held != counts))[:1]:
        raise RowError(
            int(row),
            None,
            "its commands do not match its constants or its complexity. Each constant must be one "
            "number",
        )
    values = np.concatenate(constants, axis=None, dtype=np.float64)
    return commands, offsets, wrap_ragged(values, offsets_of(counts))


def _read_population(
    individuals: list[Any], n_vars: int, errors: OnError, workers: int | None
) -> _Population:
    commands, offsets, parameters = (
        _read_commands(individuals)
        if individuals
        else (_NO_COMMANDS, offsets_of([]), wrap_ragged(np.empty(0), offsets_of([])))
    )
    # Bingo numbers the constants in the order of their commands, whatever their arguments say.
    places = np.arange(len(parameters.values))
    firsts = np.repeat(parameters.offsets[:-1], parameters.lengths)
    commands[commands[:, 0] == _op.CONSTANT, 1] = places - firsts
    # With its place as its value, each constant can be traced to its node.
    traced = from_opcodes(
        wrap_ragged(commands, offsets),
        _TABLE,
        "commands",
        constants=wrap_ragged(places, parameters.offsets),
        n_vars=n_vars,
        operators="bingo",
        errors=errors,
        workers=workers,
    )
    values, free = traced.constants.values.copy(), ~traced.fixed.values
    sources = values[free].astype(np.int64)
    values[free] = parameters.values[sources]
    dags = traced.with_constants(wrap_ragged(values, traced.constants.offsets))
    return _Population(dags, parameters, sources)


def from_bingo(
    population: Iterable[Any], n_vars: int, *, errors: OnError = "raise", workers: int | None = None
) -> DagBatch:
    """Bingo's individuals as a batch, with their constants at full precision.

    Parameters
    ----------
    population : iterable of AGraph
        Python or compiled ones. Each is read as Bingo runs it, simplified if it says so.
    n_vars : int
        The number of columns of X.
    errors : {"raise", "mask"}
        Whether an individual that cannot be a DAG raises `RowError`, or is a masked row.
    workers : int, optional
        The number of threads. By default, one for each core.

    Returns
    -------
    DagBatch
        One row for each individual, under the operators "bingo". Whole numbers are `fixed`.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> from bingo.symbolic_regression.agraph.agraph import AGraph
    >>> dags = isr.interop.bingo.from_bingo([AGraph(equation="X_0 * X_1")], 2)
    >>> isr.evaluate(dags, [[3, 4]]).tolist()
    [[12.0]]
    """
    return _read_population(list(population), n_vars, errors, workers).dags


class Evaluation(_BingoEvaluation):  # type: ignore[misc,valid-type]
    """Takes the place of Bingo's `Evaluation` of an `ExplicitRegression`, and of its optimiser.

    Bingo itself evaluates an individual that is past our limits, or whose fitness is not finite.

    Parameters
    ----------
    X : array_like of shape (samples, variables)
        The inputs.
    y : array_like of shape (samples,)
        The target.
    metric : {"mse", "rmse", "mae"}
        The fitness.
    fit : bool
        Whether the individuals that need local optimisation get least-squares constants.
    redundant : bool
        Whether an individual that has a fitness is evaluated again.
    workers : int, optional
        The number of threads. By default, one for each core.
    **options
        For the two `Scorer`s, but for `weights` and `linear_scaling`. `tolerance` is 1e-6 by
        default, as in Bingo. `simplify` goes to `scorer` alone.

    Attributes
    ----------
    scorer : Scorer
        Scores the individuals that keep their constants.
    fitter : Scorer
        Fits and scores the others.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> from bingo.symbolic_regression.agraph.agraph import AGraph
    >>> individual = AGraph(equation="1.0 * X_0")
    >>> isr.interop.bingo.Evaluation([1, 2, 3], [2, 4, 6])([individual])
    >>> round(float(individual.constants[0]), 3), round(individual.fitness, 6)
    (2.0, 0.0)
    """

    eval_count: int  # a property of Bingo's class

    def __init__(
        self,
        X: Any,
        y: Any,
        metric: str = "mse",
        fit: bool = True,
        *,
        redundant: bool = False,
        workers: int | None = None,
        **options: Any,
    ) -> None:
        check_choice("metric", metric, _METRICS)
        if unknown := sorted(options.keys() & {"weights", "linear_scaling"}):
            raise InputError(
                f"{unknown[0]}= is not an option here: it would not be Bingo's fitness"
            )
        self._metric, self._fit = metric, check_flag("fit", fit)
        self._options: dict[str, Any] = {"tolerance": _TOLERANCE} | options
        self._scores_all, self._workers = check_flag("redundant", redundant), workers
        X, y = as_numbers(X, "X"), as_numbers(y, "y")
        self._bind(X, y)
        self._data = _explicit.ExplicitTrainingData(X.astype(np.float64), y.astype(np.float64))
        # Bingo's islands count evaluations through this, and may swap its data for a subset.
        function = _explicit.ExplicitRegression(self._data, metric)
        if fit:
            optimizer = _import("local_optimizers.scipy_optimizer").ScipyOptimizer
            fitted = _import("local_optimizers.local_opt_fitness").LocalOptFitnessFunction
            function = fitted(function, optimizer(function, method="lm"))
        super().__init__(function, redundant)

    def _bind(self, X: Array, y: Array) -> None:
        self.scorer = Scorer(X, y, self._metric, **self._options)
        # The constants of a simplified form would not fit the individual's own commands.
        unsimplified = {name: value for name, value in self._options.items() if name != "simplify"}
        self.fitter = Scorer(X, y, self._metric, True, **unsimplified)
        self._n_vars = X.shape[1] if X.ndim == 2 else 1
        self._probes = X[np.linspace(0, len(X) - 1, _N_PROBES).astype(int)]

    def __call__(self, population: Iterable[Any]) -> None:
        """Set the fitness, and the constants, of the individuals that have no fitness yet.

        Parameters
        ----------
        population : iterable of AGraph
            They are changed in place.
        """
        pending = [one for one in population if self._scores_all or not one.fit_set]
        if not pending:
            return
        if (data := self.fitness_function.training_data) is not self._data:
            self._bind(data.x, data.y)
            self._data = data
        read = _read_population(pending, self._n_vars, "mask", self._workers)
        raise_unless_too_large(read.dags)
        needy = np.array([self._fit and one.needs_local_optimization() for one in pending])
        scores = np.empty(len(pending))
        if not needy.all():
            scores[~needy] = self._score(read.dags[~needy])
        if needy.any():
            scores[needy] = self._fit_constants(pending, read, needy)
        count = self.eval_count + len(pending)
        # We score NaN, inf and masked rows alike as inf, but Bingo's selection tells them apart.
        with np.errstate(all="ignore"):
            for row in np.flatnonzero(~np.isfinite(scores)).tolist():
                scores[row] = self.fitness_function(pending[row])
        for individual, score in zip(pending, scores.tolist(), strict=True):
            individual.fitness = score
        self.eval_count = count

    def _score(self, dags: DagBatch) -> Array:
        scores = self.scorer(dags, errors="mask", workers=self._workers)
        if self._options.get("simplify"):
            # Bingo runs the individual as it is written, which can be NaN where its form is not.
            values = evaluate(dags, self._probes, errors="mask", workers=self._workers)
            scores[~np.isfinite(values).all(axis=1)] = np.nan
        return scores

    def _fit_constants(self, individuals: list[Any], read: _Population, needy: Array) -> Array:
        fitted, scores = self.fitter.fit_constants(
            read.dags[needy], errors="mask", workers=self._workers
        )
        done = needy.copy()
        done[needy] = fitted.valid
        chosen = np.repeat(done, read.dags.constants.lengths)[~read.dags.fixed.values]
        values, bounds = read.parameters.values.copy(), read.parameters.offsets.tolist()
        values[read.sources[chosen]] = fitted.constants.values[~fitted.fixed.values]
        for row in np.flatnonzero(done).tolist():
            individuals[row].set_local_optimization_params(values[bounds[row] : bounds[row + 1]])
        return scores
