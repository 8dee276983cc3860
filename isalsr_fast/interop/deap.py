"""DEAP: score a whole generation of trees in one call."""

import functools
import numbers
import warnings
from collections.abc import Callable, Iterable, Mapping
from itertools import chain, repeat
from operator import attrgetter
from typing import Any

import numpy as np

from isalsr_fast._base.errors import InputError, OnError, RowError, import_extra, raise_first
from isalsr_fast._base.ragged import offsets_of, wrap_ragged
from isalsr_fast._dags.batch import DagBatch, faults_of
from isalsr_fast._dags.operators import OperatorSet, as_operators
from isalsr_fast._formulas.dialects import DIALECTS
from isalsr_fast._formulas.opcodes import from_opcodes
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._search.scorer import Scorer
from isalsr_fast.interop._limits import raise_unless_too_large
from isalsr_fast.interop._probing import read_aliases, recognise

__all__ = ["Evaluator"]

_gp = import_extra("deap.gp", "deap")

_CONSTANT = 0  # the opcode of every node that carries its own number
# What DEAP's examples and Python's `operator` call our conditionals.
_CONDITIONALS = {
    "if_then_else": "where",
    "lt": "less",
    "le": "less_equal",
    "ne": "not_equal",
    "not_": "logical_not",
}


class Evaluator:
    """The fitness of trees of a primitive set. Register it as `evaluate`, and its `map` as `map`.

    A primitive is known by its name. It is refused unless it agrees with our operator of that
    name on thousands of probes. A tree past our limits scores worst, with a warning.

    Parameters
    ----------
    pset : deap.gp.PrimitiveSetTyped
        The primitives. Its terminals are arguments and numbers.
    X : array_like or data frame
        The inputs, with a column for each argument.
    y : array_like of shape (samples,)
        The target.
    metric : str
        As in `score`.
    fit : bool
        Whether a tree scores as it would with least-squares constants. The tree is not changed.
    operators : str or OperatorSet
        The rules that the primitives follow. Under "deap", a/0 is 1.
    names : mapping of str to str, optional
        Our name for each primitive that is called otherwise, such as ``{"over": "div"}``.
    workers : int, optional
        The number of threads. By default, one for each core.
    **options
        For the `Scorer`. With `simplify`, trees that simplify alike are scored, or fitted, once.

    Attributes
    ----------
    scorer : Scorer
        Computes the scores, once for each distinct tree.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> import numpy as np
    >>> from deap import gp
    >>> pset = gp.PrimitiveSet("main", 1)
    >>> pset.addPrimitive(np.add, 2)
    >>> evaluator = isr.interop.deap.Evaluator(pset, [1, 2], [2, 4])
    >>> evaluator(gp.PrimitiveTree.from_string("add(ARG0, ARG0)", pset))
    (0.0,)
    """

    def __init__(
        self,
        pset: Any,
        X: Any,
        y: Any,
        metric: str = "mse",
        fit: bool = False,
        *,
        operators: str | OperatorSet = "deap",
        names: Mapping[str, str] | None = None,
        workers: int | None = None,
        **options: Any,
    ) -> None:
        if not isinstance(pset, _gp.PrimitiveSetTyped):
            raise InputError(f"pset must be a DEAP primitive set, not {type(pset).__name__}")
        self._operators, self._workers = as_operators(operators), workers
        self._variables = tuple(pset.arguments)
        meanings = _read_primitive_set(pset, self._operators, read_aliases(names, self._operators))
        self._table = ["const", *meanings.values()]
        self._opcodes = {name: opcode for opcode, name in enumerate(meanings, 1)}
        self.scorer = Scorer(X, y, metric, fit, **options)

    def to_dags(self, trees: Iterable[Any], *, errors: OnError = "raise") -> DagBatch:
        """The trees as a batch, with their constants at full precision.

        Parameters
        ----------
        trees : iterable of deap.gp.PrimitiveTree
            Trees of this evaluator's primitive set.
        errors : {"raise", "mask"}
            Whether a tree that cannot be a DAG raises `RowError`, or is a masked row.

        Returns
        -------
        DagBatch
            One row for each tree. The numbers of `addTerminal` are `fixed`.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> from deap import gp
        >>> pset = gp.PrimitiveSet("main", 1)
        >>> tree = gp.PrimitiveTree.from_string("ARG0", pset)
        >>> isr.interop.deap.Evaluator(pset, [1, 2], [2, 4]).to_dags([tree]).variables
        ('ARG0',)
        """
        trees = list(trees)
        try:
            offsets = offsets_of(np.fromiter(map(len, trees), np.int64, len(trees)))
            nodes = list(chain.from_iterable(trees))
            found = map(self._opcodes.get, map(attrgetter("name"), nodes), repeat(_CONSTANT))
            opcodes = np.fromiter(found, np.int64, len(nodes))
        except (TypeError, AttributeError):
            raise InputError("expected a list of DEAP trees (gp.PrimitiveTree)") from None
        places = np.flatnonzero(opcodes == _CONSTANT)
        values = _read_constants(nodes, places, offsets)
        return from_opcodes(
            wrap_ragged(opcodes, offsets),
            self._table,
            constants=wrap_ragged(values, np.searchsorted(places, offsets)),
            variables=self._variables,
            operators=self._operators,
            errors=errors,
            workers=self._workers,
        )

    def __call__(self, tree: Any) -> tuple[float]:
        """One tree's fitness. `map` is much quicker for many.

        Parameters
        ----------
        tree : deap.gp.PrimitiveTree
            A tree of this evaluator's primitive set.

        Returns
        -------
        tuple of float
            Its score alone, as DEAP expects it.
        """
        return self.map(self, [tree])[0]

    def map(self, function: Callable[..., Any], *iterables: Iterable[Any]) -> list[Any]:
        """Like the built-in `map`, but in one batch if `function` is this evaluator.

        Parameters
        ----------
        function : callable
            This evaluator, perhaps as a toolbox holds it, or any other function.
        *iterables : iterable
            The trees, or the other function's arguments.

        Returns
        -------
        list
            The fitness of each tree, or the other function's results.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> from deap import gp
        >>> pset = gp.PrimitiveSet("main", 1)
        >>> evaluator = isr.interop.deap.Evaluator(pset, [1, 2], [2, 4])
        >>> evaluator.map(evaluator, [gp.PrimitiveTree.from_string("ARG0", pset)])
        [(2.5,)]
        """
        inner = function
        while isinstance(inner, functools.partial) and not (inner.args or inner.keywords):
            inner = inner.func  # `Toolbox.register` wraps all that it is given
        if inner is not self or len(iterables) != 1:
            return list(map(function, *iterables))
        return list(zip(self._score(self.to_dags(*iterables, errors="mask")).tolist()))

    def _score(self, dags: DagBatch) -> Array:
        """One tree that is too large must not end the generation."""
        raise_unless_too_large(dags)
        try:
            raise_first(faults_of(dags), "raise")
            return self.scorer(dags, workers=self._workers)
        except RowError as error:
            warnings.warn(f"a tree scores worst, since {error.cause}", RuntimeWarning, stacklevel=3)
            return self.scorer(dags, errors="mask", workers=self._workers)


def _read_constants(nodes: list[Any], places: Array, offsets: Array) -> Array:
    values = [getattr(nodes[place], "value", None) for place in places.tolist()]
    if not all(issubclass(kind, numbers.Real) for kind in set(map(type, values))):
        place = places[[isinstance(value, numbers.Real) for value in values].index(False)]
        row = int(np.searchsorted(offsets, place, "right")) - 1
        cause = f"{nodes[place].name!r} is neither a number nor in the primitive set"
        raise RowError(row, int(place - offsets[row]), cause)
    return np.array(values, np.float64)


def _read_primitive_set(
    pset: Any, operators: OperatorSet, names: Mapping[str, str]
) -> dict[str, Any]:
    """The opcode table's entry for each node name, but for the nodes that carry a number."""
    # A renamed argument keeps its first name in its node.
    meanings: dict[str, Any] = {
        pset.mapping[name].name: ("var", column) for column, name in enumerate(pset.arguments)
    }
    for node in pset.mapping.values():
        if isinstance(node, _gp.Primitive):
            meanings[node.name] = _recognise(node, pset.context.get(node.name), operators, names)
        elif isinstance(node, _gp.Terminal) and node.name not in meanings:
            value = pset.context.get(node.name, node.value)
            if not isinstance(value, numbers.Real):
                raise InputError(f"the terminal {node.name!r} is not a number, but {value!r}")
            meanings[node.name] = float(value)
    return meanings


def _recognise(
    primitive: Any, function: Any, operators: OperatorSet, names: Mapping[str, str]
) -> tuple[str, int]:
    name = names.get(primitive.name, primitive.name)
    if name not in operators.names.values():
        name = (_CONDITIONALS | dict(DIALECTS["deap"].spellings)).get(name, name)
    return recognise(
        f"the primitive {primitive.name!r}", name, primitive.arity, function, operators
    )
