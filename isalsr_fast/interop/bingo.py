"""Bingo: fit and score a whole population in one call."""

import importlib
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from isalsr_fast._base.errors import InputError, RowError, check_choice, check_flag, import_extra
from isalsr_fast._base.ragged import Ragged, count_in_rows, offsets_of, wrap_ragged
from isalsr_fast._dags.batch import DagBatch
from isalsr_fast._formulas.opcodes import from_opcodes
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._search.scorer import Scorer
from isalsr_fast._values.samples import as_numbers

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
_X_MINUS_X = np.array([[_op.VARIABLE, 0, 0], [_op.SUBTRACTION, 0, 0]])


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


def _simplifies(individual: Any) -> bool:
    """An AGraph does not say whether it simplifies its commands, but it shows."""
    probe = individual.copy()
    probe.command_array = _X_MINUS_X.copy()
    return probe.get_complexity() < len(_X_MINUS_X)


def _read_commands(individuals: list[Any]) -> tuple[Array, Array, Ragged]:
    """The commands that Bingo would run, end to end; their offsets; and the constants."""
    try:
        # Asking for the size is also what brings an individual's constants up to date.
        sizes = np.array([individual.get_complexity() for individual in individuals], np.int64)
        shorten = _backend.simplify_stack if sizes[0] and _simplifies(individuals[0]) else _reduce
        stacks = [
            shorten(individual.command_array) if size else _X_MINUS_X[:0]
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
            "number, and all individuals must have the same use_simplification",
        )
    values = np.concatenate(constants, axis=None, dtype=np.float64)
    return commands, offsets, wrap_ragged(values, offsets_of(counts))


def _read_population(individuals: list[Any], n_vars: int, workers: int | None) -> _Population:
    commands, offsets, parameters = (
        _read_commands(individuals)
        if individuals
        else (_X_MINUS_X[:0].copy(), offsets_of([]), wrap_ragged(np.empty(0), offsets_of([])))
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
        workers=workers,
    )
    values, free = traced.constants.values.copy(), ~traced.fixed.values
    sources = values[free].astype(np.int64)
    values[free] = parameters.values[sources]
    dags = traced.with_constants(wrap_ragged(values, traced.constants.offsets))
    return _Population(dags, parameters, sources)


def from_bingo(population: Iterable[Any], n_vars: int, *, workers: int | None = None) -> DagBatch:
    """AGraphs as a batch, with their constants at full precision. Whole numbers are `fixed`."""
    return _read_population(list(population), n_vars, workers).dags


class Evaluation(_BingoEvaluation):  # type: ignore[misc,valid-type]
    """Takes the place of Bingo's `Evaluation` of an `ExplicitRegression`.

    With `fit`, it also takes that of the local optimiser: the individuals that need it get
    least-squares constants. A fitness that is not finite is NaN, which Bingo ranks last.
    Other options go to the two `Scorer`s: `scorer`, and `fitter` for the individuals it fits.
    """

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
        self.fitter = Scorer(X, y, self._metric, True, **self._options)
        self._n_vars = X.shape[1] if X.ndim == 2 else 1

    def __call__(self, population: Iterable[Any]) -> None:
        """Set the fitness, and the constants, of the individuals that have no fitness yet."""
        pending = [one for one in population if self._scores_all or not one.fit_set]
        if not pending:
            return
        if (data := self.fitness_function.training_data) is not self._data:
            self._bind(data.x, data.y)
            self._data = data
        read = _read_population(pending, self._n_vars, self._workers)
        needy = np.array([self._fit and one.needs_local_optimization() for one in pending])
        scores = np.empty(len(pending))
        if not needy.all():
            scores[~needy] = self.scorer(read.dags[~needy], workers=self._workers)
        if needy.any():
            scores[needy] = self._fit_constants(pending, read, needy)
        scores[np.isinf(scores)] = np.nan
        for individual, score in zip(pending, scores.tolist(), strict=True):
            individual.fitness = score
        self.eval_count += len(pending)

    def _fit_constants(self, individuals: list[Any], read: _Population, needy: Array) -> Array:
        fitted, scores = self.fitter.fit_constants(read.dags[needy], workers=self._workers)
        chosen = np.repeat(needy, read.dags.constants.lengths)[~read.dags.fixed.values]
        values, bounds = read.parameters.values.copy(), read.parameters.offsets.tolist()
        values[read.sources[chosen]] = fitted.constants.values[~fitted.fixed.values]
        for row in np.flatnonzero(needy).tolist():
            individuals[row].set_local_optimization_params(values[bounds[row] : bounds[row + 1]])
        return scores
