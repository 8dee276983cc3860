"""Scores that are computed once for each distinct DAG, however often it comes back."""

import contextlib
import dataclasses
import hashlib
import json
import os
import threading
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from isalsr_fast._algebra.simplifying import RULES_VERSION, simplify
from isalsr_fast._base.errors import InputError, OnError, check_flag, check_integer
from isalsr_fast._base.seeds import Seed, read_seed
from isalsr_fast._base.stored import read_stored, write_stored
from isalsr_fast._dags.batch import DagBatch, variables_of
from isalsr_fast._dags.decoding import DagsLike, as_dags
from isalsr_fast._dags.variables import list_names
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._sameness.key_space import Space
from isalsr_fast._search.lookup import Lookup, Scoring
from isalsr_fast._search.memory import LEAST_BYTES, Memory
from isalsr_fast._values.data import BoundData
from isalsr_fast._values.evaluation import check_metric
from isalsr_fast._values.fitting import MAX_ITERATIONS, TOLERANCE, FitOptions, mask_too_many_free
from isalsr_fast._values.samples import as_numbers

_KIND = "Scorer"
_VERSION = 2  # version 1 has neither `simplify` nor `rules`
# The options that decide what a stored score means. The others may change between runs. That goes
# for `simplify` and its rules too, since a score is stored under the key of the DAG that earned it.
_BINDING = ("metric", "fit", "linear_scaling", "dtype")


class Scored(NamedTuple):
    """What `Scorer.fit_constants` returns.

    Attributes
    ----------
    dags : DagBatch
        The rows with the best constants known; simplified, if the Scorer simplifies.
    scores : ndarray of float
        Each row's score.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> scored = isr.Scorer([1, 2], [2, 4], fit=True).fit_constants(isr.parse("3*x"))
    >>> scored.scores.round(9).tolist()
    [0.0]
    """

    dags: DagBatch
    scores: Array


class Scorer:
    """Like `score` on fixed data, but each distinct DAG is computed once across all calls.

    The first batch fixes the operator set. Later batches are aligned to its variables by name.
    `len(scorer)` counts the DAGs that it remembers.

    Parameters
    ----------
    X : matrix or data frame
        The samples, as in `score`. The data are copied.
    y : array
        The target at each sample.
    metric : {"mse", "rmse", "nrmse", "mae", "r2"}, default "mse"
        As in `score`.
    fit : bool, default False
        Fit the free constants first. DAGs that differ only in those count as one.
    simplify : bool, default False
        Simplify each DAG first, for fitting if `fit` is true. DAGs with one simplified form count
        as one, and get the score of that form.
    weights : array, optional
        The weight of each sample.
    linear_scaling : bool, default False
        Score each DAG's least-squares line, as in `score`. Not together with `fit`.
    dtype : {"float64", "float32"}, default "float64"
        The precision of the values that are scored.
    restarts : int, default 0
        Further starts of each fit, as in `fit_constants`.
    seed : int or None, default 0
        Of those starts.
    max_iterations : int, default 100
        Trial steps for each start.
    tolerance : float, default 1e-8
        A start ends when a step gains less than this share of the loss.
    max_bytes : int, optional
        Past this much memory, the DAGs that were asked for longest ago are forgotten.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> scorer = isr.Scorer([1, 2], [2, 4], simplify=True)
    >>> scorer(isr.parse(["x + x", "2*x", "x"])).tolist(), scorer.misses
    ([0.0, 0.0, 2.5], 2)
    """

    __module__ = "isalsr_fast"

    def __init__(
        self,
        X: Any,
        y: Any,
        metric: str = "mse",
        fit: bool = False,
        *,
        simplify: bool = False,
        weights: Any = None,
        linear_scaling: bool = False,
        dtype: DTypeLike = np.float64,
        restarts: int = 0,
        seed: Seed = 0,
        max_iterations: int = MAX_ITERATIONS,
        tolerance: float = TOLERANCE,
        max_bytes: int | None = None,
    ) -> None:
        data = BoundData(X, y, weights, dtype, copy=True)
        check_metric(metric, data)
        fit, linear_scaling = check_flag("fit", fit), check_flag("linear_scaling", linear_scaling)
        if fit and linear_scaling:
            raise InputError(
                "fit=True minimises the error without linear scaling, so choose one of the two"
            )
        fit_options = FitOptions(restarts, read_seed(seed), max_iterations, tolerance)
        self._scoring = Scoring(data, metric, fit, linear_scaling, fit_options)
        self._simplifies = check_flag("simplify", simplify)
        self._rules = RULES_VERSION if self._simplifies else None
        if max_bytes is not None:
            max_bytes = check_integer("max_bytes", max_bytes, LEAST_BYTES)
        self._max_bytes = max_bytes
        self._memory, self._space = Memory(), Space()
        self._functions = ""  # a digest of the users' own operators, which the space only names
        self._hits = self._misses = 0
        self._lock = threading.Lock()

    @property
    def hits(self) -> int:
        """How many rows took their score from an earlier row.

        Returns
        -------
        int
            Over all calls.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> scorer = isr.Scorer([1, 2], [2, 4])
        >>> _ = scorer(isr.parse(["x + 1", "1 + x", "x + 1"]))
        >>> scorer.hits
        2
        """
        return self._hits

    @property
    def misses(self) -> int:
        """How many rows were computed.

        Returns
        -------
        int
            Over all calls.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> scorer = isr.Scorer([1, 2], [2, 4])
        >>> _ = scorer(isr.parse(["x + 1", "1 + x", "x + 1"]))
        >>> scorer.misses
        1
        """
        return self._misses

    @property
    def nbytes(self) -> int:
        """The memory that the remembered results take.

        Returns
        -------
        int
            In bytes.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> isr.Scorer([1, 2], [2, 4]).nbytes < 1024
        True
        """
        return self._memory.nbytes

    def __len__(self) -> int:
        return len(self._memory)

    def __call__(
        self,
        dags: DagsLike,
        *,
        n_vars: int | None = None,
        errors: OnError = "raise",
        workers: int | None = None,
        progress: bool = False,
    ) -> Array:
        """Each DAG's score.

        Parameters
        ----------
        dags : DagBatch, or strings
            The DAGs. IsalSR strings need `n_vars`.
        n_vars : int, optional
            The number of variables, for strings.
        errors : {"raise", "mask"}, default "raise"
            Whether a bad row raises `RowError`, or stays in place as a masked row.
        workers : int, optional
            The number of threads. All cores by default.
        progress : bool, default False
            Whether to show a progress bar.

        Returns
        -------
        ndarray of float
            A masked row scores worst, and is neither a hit nor a miss.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> isr.Scorer([1, 2], [2, 4])(isr.parse(["2*x", "x"])).tolist()
        [0.0, 2.5]
        """
        dags = as_dags(dags, n_vars, errors, workers)
        return self._answer(dags, False, errors, workers, progress).scores

    def fit_constants(
        self,
        dags: DagsLike,
        *,
        refit: bool = False,
        n_vars: int | None = None,
        errors: OnError = "raise",
        workers: int | None = None,
        progress: bool = False,
    ) -> Scored:
        """The rows with the best constants known for each one's structure. It needs `fit=True`.

        A structure is fitted from the constants of the first row that has it.

        Parameters
        ----------
        dags : DagBatch, or strings
            The DAGs. IsalSR strings need `n_vars`.
        refit : bool, default False
            Take every row's constants as a new start, and keep the best result so far.
        n_vars : int, optional
            The number of variables, for strings.
        errors : {"raise", "mask"}, default "raise"
            Whether a bad row raises `RowError`, or stays in place as a masked row.
        workers : int, optional
            The number of threads. All cores by default.
        progress : bool, default False
            Whether to show a progress bar.

        Returns
        -------
        dags : DagBatch
            The rows as they were given. With `simplify=True`, their simplified forms instead,
            over the variables of this Scorer.
        scores : ndarray of float
            Each row's score.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> scorer = isr.Scorer([1, 2], [2, 4], fit=True, simplify=True)
        >>> dags, scores = scorer.fit_constants(isr.parse("3*x + x/5"))
        >>> dags.constants[0].round(6).tolist()
        [2.0]
        """
        if not self._scoring.fit:
            raise InputError("this Scorer does not fit constants: make it with fit=True")
        dags = as_dags(dags, n_vars, errors, workers)
        return self._answer(dags, check_flag("refit", refit), errors, workers, progress)

    def _answer(
        self, dags: DagBatch, refit: bool, errors: OnError, workers: int | None, progress: bool
    ) -> Scored:
        with self._lock:
            dags, aligned = self._prepare(dags, errors, workers)
            lookup = Lookup(self._memory, self._scoring, aligned, errors, workers, progress)
            lookup.learn()
            if refit:
                lookup.refit()
            if self._scoring.fit:
                dags = lookup.with_known_constants(dags)
            scores, used = lookup.scores(), lookup.entries[lookup.entries >= 0]
            n_computed = int(np.count_nonzero(lookup.computed))
            self._misses += n_computed
            self._hits += len(used) - n_computed
            self._memory.mark_used(used)
            self._memory = self._memory.within(self._max_bytes)
            return Scored(dags, scores)

    def _prepare(
        self, dags: DagBatch, errors: OnError, workers: int | None
    ) -> tuple[DagBatch, DagBatch]:
        """The rows that the caller gets back, and the same over our variables."""
        fit = self._scoring.fit
        if not self._simplifies:
            dags = mask_too_many_free(dags, errors) if fit else dags
            return dags, self._admit(dags, workers)
        # Aligned first, since a simplified form depends on the order of the variables.
        dags = simplify(self._admit(dags, workers), fit, errors=errors, workers=workers)
        dags = mask_too_many_free(dags, errors) if fit else dags
        return dags, dags

    def _admit(self, dags: DagBatch, workers: int | None) -> DagBatch:
        """The batch over our variables. One that is refused changes nothing."""
        dags, space = self._space.admit(dags)
        functions = "".join(user.digest.hex() for user in dags.operators._user)
        held, new = self._space.variables, variables_of(dags)
        if held is not None and functions != self._functions:
            raise InputError(
                "this Scorer's results are of an operator set whose own operators have the same "
                "names as these, but other code"
            )
        if new != held:
            data = self._scoring.data
            before = list(data.places_of(held)) if held else []
            if list(data.places_of(new))[: len(before)] != before:
                raise InputError(
                    f"the variables {list_names(new.names)} would read other columns of X than "
                    "the earlier batches did. Pass the same variables= when you make them all"
                )
            data.columns_for(new, workers)
        self._space, self._functions = space, functions
        return dags

    @property
    def _options(self) -> dict[str, Any]:
        scoring = self._scoring
        return dataclasses.asdict(scoring.fit_options) | {
            "metric": scoring.metric,
            "fit": scoring.fit,
            "simplify": self._simplifies,
            "linear_scaling": scoring.linear_scaling,
            "dtype": scoring.data.dtype.name,
            "max_bytes": self._max_bytes,
        }

    def _export(self) -> tuple[dict[str, Any], dict[str, Array]]:
        with self._lock:
            header = {
                "version": _VERSION,
                "space": self._space.to_json(),
                "functions": self._functions,
                "rules": self._rules,
                "hits": self._hits,
                "misses": self._misses,
            }
            return header, self._memory.export()

    def _restore(self, header: dict[str, Any], arrays: dict[str, Array]) -> None:
        self._space, self._functions = Space.from_json(header["space"]), header["functions"]
        self._hits, self._misses = header["hits"], header["misses"]
        self._rules = self._rules or header.get("rules")
        self._memory = Memory.restore(arrays).within(self._max_bytes)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the results, but not the data, to a file that appears whole or not at all.

        Parameters
        ----------
        path : str or path
            The file, a NumPy `.npz` archive. One that exists is replaced.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> import tempfile
        >>> scorer = isr.Scorer([1, 2], [2, 4])
        >>> _ = scorer(isr.parse(["x + 1", "1 + x", "x + 1"]))
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     scorer.save(f"{folder}/scores.npz")
        ...     len(isr.Scorer.load(f"{folder}/scores.npz", [1, 2], [2, 4]))
        1
        """
        header, arrays = self._export()
        header |= {name: self._options[name] for name in _BINDING}
        write_stored(path, _KIND, header | {"data": _digest(self._scoring.data)}, arrays)

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        X: Any,
        y: Any,
        metric: str = "mse",
        fit: bool = False,
        **options: Any,
    ) -> "Scorer":
        """`Scorer(X, y, ...)` with a file's results. Refuses those of other data or metrics.

        Parameters
        ----------
        path : str or path
            A file that `save` wrote, in this release or an earlier one.
        X : matrix or data frame
            The samples that it was saved for.
        y : array
            Their targets.
        metric : str, default "mse"
            As it was saved.
        fit : bool, default False
            As it was saved.
        **options
            The other arguments of `Scorer`. `weights`, `linear_scaling` and `dtype` must be as
            they were saved.

        Returns
        -------
        Scorer
            With the file's results and counts.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> import tempfile
        >>> scorer = isr.Scorer([1, 2], [2, 4])
        >>> _ = scorer(isr.parse(["x + 1", "1 + x", "x + 1"]))
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     scorer.save(f"{folder}/scores.npz")
        ...     len(isr.Scorer.load(f"{folder}/scores.npz", [1, 2], [2, 4]))
        1
        """
        header, arrays = read_stored(path, _KIND, _VERSION)
        scorer = cls(X, y, metric, fit, **options)
        for name in _BINDING:
            if header[name] != scorer._options[name]:
                raise InputError(
                    f"{os.fspath(path)} was saved with {name}={header[name]!r}, "
                    f"not {scorer._options[name]!r}"
                )
        if header["data"] != _digest(scorer._scoring.data):
            raise InputError(f"{os.fspath(path)} was saved for other data: X, y or weights differ")
        scorer._restore(header, arrays)
        return scorer

    def __getstate__(self) -> dict[str, Any]:
        # Only plain types, so that a stored pickle outlives our private ones.
        header, arrays = self._export()
        data = self._scoring.data
        columns, names = list(data.table.columns), data.table.names
        given = {"columns": columns, "names": names, "y": data.y, "weights": data.weights}
        return header | given | {"options": self._options, "results": arrays}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] > _VERSION:
            raise InputError("this Scorer was pickled by a later release of isalsr_fast")
        X = dict(enumerate(state["columns"]))
        Scorer.__init__(self, X, state["y"], weights=state["weights"], **state["options"])
        data = self._scoring.data  # a dict could not have held repeated names
        data.table = data.table._replace(names=state["names"])
        self._restore(state, state["results"])

    def __repr__(self) -> str:
        data, metric, fit, *_ = self._scoring
        return (
            f"Scorer({data.n_samples:,} samples, metric={metric!r}, fit={fit}"
            f"{', simplify=True' * self._simplifies}: "
            f"{len(self):,} known, {self.hits:,} hits, {self.misses:,} misses)"
        )


def _digest(data: BoundData) -> str:
    """Of all that a score can depend on. Files hold it, so it must never change."""
    table = data.table
    names = None if table.names is None else list(map(str, table.names))
    digest = hashlib.sha256(json.dumps([names, len(table.columns), data.n_samples]).encode())
    for column in (*table.columns, data.y, () if data.weights is None else data.weights):
        with contextlib.suppress(InputError):  # no variable can read a column of text
            digest.update(np.ascontiguousarray(as_numbers(column, "X"), "<f8").data)
        digest.update(b"\0")
    return digest.hexdigest()
