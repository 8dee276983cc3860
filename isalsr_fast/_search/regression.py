"""From a table to formulas: the search's options, samples and clock, and the finish on all data."""

import contextlib
import math
import numbers
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numba.core import event

from isalsr_fast._algebra.simplifying import simplify
from isalsr_fast._base.children import count_spare_cores
from isalsr_fast._base.errors import InputError, check_integer
from isalsr_fast._base.ragged import join_ragged, wrap_ragged
from isalsr_fast._base.seeds import Seed, read_seed
from isalsr_fast._base.threads import count_workers
from isalsr_fast._dags.batch import DagBatch, with_parts
from isalsr_fast._dags.operators import OperatorSet, as_operators, default_labels
from isalsr_fast._dags.variables import as_variables
from isalsr_fast._formulas.printing import to_infix
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.search.grafting import FIRST_COLUMN
from isalsr_fast._search.archive import Deduplication
from isalsr_fast._search.arguments import read_label_choice
from isalsr_fast._search.front import Front, exact_loss, make_front
from isalsr_fast._search.generations import Search
from isalsr_fast._search.islands import Brief, Islands, quietly_on_one_core
from isalsr_fast._search.trees import Grammar, Trees
from isalsr_fast._values.data import BoundData
from isalsr_fast._values.evaluation import score_data
from isalsr_fast._values.fitting import FitOptions, fit_data

OPERATORS = ("add", "sub", "mul", "div", "pow", "sqrt", "exp", "log", "sin", "cos")
MAX_SIZE, MAX_TIME = 30, 10.0
_LARGEST_MAX_SIZE, _LARGEST_Y = 200, 1e140
# DAGs spell a - b and a / b with these, and the moves measure with them.
_INTERNAL_LABELS = "+*-/gikelar"
_SEARCH_SAMPLES, _FINISH_SAMPLES = 1000, 16_000
_FINISH = FitOptions(0, 0, 20, 1e-10)
# Seconds to set aside for each sample of the last fit, and for each of the whole table.
_FIT_SECONDS, _SCORE_SECONDS = 1e-5, 2e-7
# Most exact laws are found before another process could even start.
_ALONE_SECONDS, _START_SECONDS = 0.3, 1.5
_DIGITS = 14, 12, 9, 6, 4, 2
_ROUNDING_LOSS = 1e-6  # the share by which shorter constants may raise a loss
_LOST = (
    "{} is best on the {:,} samples that were searched, but is left out, since its error is not "
    "finite on all the others. Look for a few samples far outside the range of the rest"
)


class Found(NamedTuple):
    """The best formula of each size, by rising size."""

    dags: DagBatch
    sizes: Array
    losses: Array
    chosen: int
    n_evaluations: int
    n_fitted: int
    n_distinct: int  # by their simplified keys
    interrupted: bool
    warning: str | None  # for the user


class _Table(NamedTuple):
    X: Array
    y: Array
    weights: Array | None

    def take(self, rows: Array) -> "_Table":
        return _Table(
            self.X[rows], self.y[rows], None if self.weights is None else self.weights[rows]
        )

    def sample(self, count: int, rng: np.random.Generator) -> "_Table":
        if len(self.y) <= count:
            return self
        return self.take(np.sort(rng.choice(len(self.y), count, replace=False)))


class _Clock(event.TimingListener):  # type: ignore[misc]
    """Seconds since its making, less those that Numba spent compiling or loading kernels."""

    def __init__(self) -> None:
        super().__init__()
        self._started = time.perf_counter()

    def read(self) -> float:
        return time.perf_counter() - self._started - (self.duration if self.done else 0.0)


def find_formulas(
    X: Array,
    y: Any,
    weights: Any = None,
    *,
    variables: Sequence[str] | None = None,
    operators: Iterable[str] | OperatorSet = OPERATORS,
    max_size: int = MAX_SIZE,
    max_time: float | None = None,
    max_evaluations: int | None = None,
    seed: Seed = None,
    deduplication: Deduplication = "simplified",
    stop: threading.Event | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> Found:
    """See `SymbolicRegressor`. X is a float64 matrix. Setting `stop` acts as Ctrl-C does."""
    clock, names = _Clock(), as_variables(X.shape[1], variables)
    grammar = _read_grammar(operators, X.shape[1])
    max_size = check_integer("max_size", max_size, 1, _LARGEST_MAX_SIZE)
    seconds, evaluations = _read_budget(max_time, max_evaluations)
    rng = np.random.default_rng(read_seed(seed))
    n_cores = count_spare_cores(count_workers(None)) if workers is None else count_workers(workers)
    with event.install_listener("numba:compiler_lock", clock), quietly_on_one_core():
        table = _read_table(X, y, weights, names.names)
        sample, larger = table.sample(_SEARCH_SAMPLES, rng), table.sample(_FINISH_SAMPLES, rng)
        seconds -= _FIT_SECONDS * len(larger.y) + _SCORE_SECONDS * len(table.y)
        brief = Brief(grammar.operators, grammar.labels, sample, max_size, deduplication)
        search = brief.start(rng, evaluations)
        # When their reports arrive depends on timing, so a run that must repeat has no islands.
        with Islands(brief, n_cores if max_evaluations is None else 1, rng) as islands:
            interrupted = _run(search, islands, clock, (seconds, evaluations), stop, progress)
        finish = partial(_finish, search, grammar, larger, table, max_size, n_cores)
        try:
            if not interrupted:  # Ctrl-C can leave the archive half changed
                search.shorten()
            front, lost = finish()
        except KeyboardInterrupt:
            if interrupted:  # the second one ends the call
                raise
            interrupted, (front, lost) = True, finish()
        dags = with_parts(grammar.to_dags(front.trees), variables=names)
    tried, fitted, distinct = islands.add_counts(search.counts)
    best = with_parts(grammar.to_dags(lost), variables=names)
    warning = _LOST.format(*to_infix(best, digits=6), len(sample.y)) if len(lost) else None
    sizes, counts = front.trees.lengths, (tried, fitted, distinct)
    return Found(dags, sizes, front.losses, front.chosen, *counts, interrupted, warning)


def _read_grammar(operators: Iterable[str] | OperatorSet, n_vars: int) -> Grammar:
    if isinstance(operators, str) and "," in operators:
        names = [name.strip() for name in operators.split(",")]
        raise InputError(f"operators takes a list of names: pass {names}")
    if isinstance(operators, OperatorSet):
        labels = default_labels(operators)
    else:
        operators, labels = as_operators("ieee"), read_label_choice(operators, as_operators("ieee"))
    if not labels.strip("k"):
        raise InputError("operators must name at least one operator")
    return Grammar(operators._with({*labels, *_INTERNAL_LABELS}, operators._user), labels, n_vars)


def _read_budget(max_time: float | None, max_evaluations: int | None) -> tuple[float, float]:
    if max_time is None:
        max_time = MAX_TIME if max_evaluations is None else math.inf
    if isinstance(max_time, bool) or not (isinstance(max_time, numbers.Real) and max_time > 0):
        raise InputError(f"max_time must be a positive number of seconds, not {max_time!r}")
    if max_evaluations is None:
        return float(max_time), math.inf
    return float(max_time), check_integer("max_evaluations", max_evaluations, 1)


def _read_table(X: Array, y: Any, weights: Any, names: Sequence[str]) -> _Table:
    """The samples that have weight. In a short table, repeats are merged into weights."""
    data = BoundData(X, y, weights)
    if not np.isfinite(X.sum()):
        for row, column in np.argwhere(~np.isfinite(X))[:1]:
            raise InputError(f"column {names[column]!r} has {X[row, column]} at sample {row}")
    if (largest := abs(data.y).max()) and not 1 / _LARGEST_Y < largest < _LARGEST_Y:
        raise InputError(f"y reaches {largest:g}, and floats cannot hold its squares. Rescale it")
    table = _Table(X, data.y, data.weights)
    if data.weights is not None and not data.weights.all():
        table = table.take(np.flatnonzero(data.weights))
    if len(table.y) > _SEARCH_SAMPLES:
        return table
    rows = np.column_stack([table.X, table.y])
    _, first, groups = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    totals = np.bincount(groups.ravel(), table.weights)
    return _Table(table.X[first], table.y[first], totals / totals.max() if np.ptp(totals) else None)


def _run(
    search: Search,
    islands: Islands,
    clock: _Clock,
    budget: tuple[float, float],
    stop: threading.Event | None,
    progress: bool,
) -> bool:
    """Run generations while another one fits in the time. Returns whether it was interrupted."""
    before, (seconds, evaluations) = clock.read(), budget
    try:
        with _progress_bar(progress) as bar:
            for count, _ in enumerate(search.generations()):
                islands.trade(search)
                now, front = clock.read(), search.front
                if count and _ALONE_SECONDS < now < seconds - _START_SECONDS:
                    islands.start()
                if bar is not None:
                    size, loss = front.trees.lengths[front.chosen], front.losses[front.chosen]
                    bar.set_postfix_str(f"size {size}, mse {loss:.3g}", refresh=False)
                    share = max(now / max(seconds, now), search.n_evaluations / evaluations)
                    bar.update(share - bar.n)
                if stop is not None and stop.is_set():
                    return True
                # The first yield comes before any breeding, without which there is no answer.
                if count and now + (now - before) > seconds:
                    break
                before = now
    except KeyboardInterrupt:
        return True
    return False


@contextlib.contextmanager
def _progress_bar(shown: bool) -> Iterator[Any]:
    if not shown:
        yield None
        return
    from tqdm.auto import tqdm

    with tqdm(total=1.0, desc="search", bar_format="{l_bar}{bar}| {elapsed}{postfix}") as bar:
        yield bar


def _finish(
    search: Search,
    grammar: Grammar,
    larger: _Table,
    table: _Table,
    max_size: int,
    workers: int | None,
) -> tuple[Front, Trees]:
    """Fit the formulas on the larger sample, tidy their constants, and score them on all.

    Also returns the search's choice if its loss on all is not finite, and otherwise no tree.
    """
    # The constant is the one formula that no sample can make NaN.
    trees, data = join_ragged([search.front.trees, search.constant]), BoundData(*larger)
    fit = fit_data(grammar.to_dags(trees), data, _FINISH, workers=workers, progress=False)
    trees = grammar.respell(trees, fit.dags, max_size)[0]
    trees = _round_constants(trees, grammar, data, workers)
    trees = grammar.respell(trees, simplify(grammar.to_dags(trees)), max_size)[0]
    trees = grammar.tidy_signs(trees)
    # Only the columns in use are copied.
    dags, opcodes = grammar.to_dags(trees), trees.values["opcode"]
    used = np.union1d(opcodes[opcodes >= FIRST_COLUMN] - FIRST_COLUMN, [0])
    columns = {dags.variables[column]: table.X[:, column] for column in used}
    data = BoundData(columns, table.y, table.weights, workers=workers)
    losses = score_data(dags.with_variables(columns), data, workers=workers)
    is_lost = ~np.isfinite(losses) & (np.arange(len(trees)) == search.front.chosen)
    return make_front(trees, losses, data, grammar), trees[is_lost]


def _round_constants(trees: Trees, grammar: Grammar, data: BoundData, workers: int | None) -> Trees:
    """Drop the digits that change no loss, so that 0.30000000000000004 reads 0.3."""

    def score(trees: Trees) -> Array:
        return score_data(grammar.to_dags(trees), data, workers=workers)

    bearable = score(trees) * (1 + _ROUNDING_LOSS) + exact_loss(data) * _ROUNDING_LOSS**2
    for digits in _DIGITS:
        symbols = trees.values.copy()
        symbols["value"] = [float(f"{value:.{digits}g}") for value in symbols["value"]]
        worse = np.repeat(~(score(wrap_ragged(symbols, trees.offsets)) <= bearable), trees.lengths)
        symbols[worse] = trees.values[worse]
        trees = wrap_ragged(symbols, trees.offsets)
    return trees
