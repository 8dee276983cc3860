"""gplearn: fitted programs and whole populations, with their constants at full precision."""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from itertools import chain, repeat
from typing import Any

import numpy as np

from isalsr_fast._base.errors import (
    Fault,
    InputError,
    OnError,
    check_integer,
    import_extra,
    raise_first,
)
from isalsr_fast._base.ragged import Ragged, offsets_of, wrap_ragged
from isalsr_fast._dags.batch import (
    DagBatch,
    assemble,
    parts_of,
)
from isalsr_fast._dags.operators import OperatorSet, as_operators
from isalsr_fast._dags.variables import Origin, Variables, as_variables, list_names
from isalsr_fast._formulas.dialects import DIALECTS
from isalsr_fast._formulas.opcodes import from_opcodes
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast.interop._probing import read_aliases, recognise

__all__ = ["from_gplearn"]

_genetic = import_extra("gplearn.genetic", "gplearn")
_MODELS = _genetic.SymbolicRegressor, _genetic.SymbolicClassifier, _genetic.SymbolicTransformer

_CONSTANT = 0  # the opcode of every float


def from_gplearn(
    programs: Any,
    variables: Iterable[str] | None = None,
    operators: str | OperatorSet = "gplearn",
    *,
    generation: int | None = None,
    names: Mapping[str, str] | None = None,
    errors: OnError = "raise",
    workers: int | None = None,
    progress: bool = False,
) -> DagBatch:
    """gplearn's programs as a batch, with their constants at full precision.

    A function is known by its name. It is refused unless it agrees with our operator of that name
    on thousands of probes.

    Parameters
    ----------
    programs : fitted model, program, or iterable of programs
        A model stands for its best program, and a `SymbolicTransformer` for its components.
    variables : iterable of str, optional
        The features' names, in order. By default the model's, or else X0, X1 and so on.
    operators : str or OperatorSet
        The rules that the functions follow.
    generation : int, optional
        Read this whole population of a model. -1 is the last.
    names : mapping of str to str, optional
        Our name for each function that is called otherwise, such as ``{"squash": "tanh"}``.
    errors : {"raise", "mask"}
        Whether a program that is discarded, unknown or too large raises `RowError`, or is a masked
        row.
    workers : int, optional
        The number of threads. By default, one for each core.
    progress : bool
        Whether to show a progress bar.

    Returns
    -------
    DagBatch
        One row for each program.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> from gplearn.genetic import SymbolicRegressor
    >>> model = SymbolicRegressor(population_size=20, generations=1, random_state=0)
    >>> model = model.fit([[1], [2], [3]], [2, 4, 6])
    >>> len(isr.interop.gplearn.from_gplearn(model, generation=-1))
    20
    """
    raise_first({}, errors)
    operators = as_operators(operators)
    names = read_aliases(names, operators)
    columns = getattr(programs, "feature_names_in_", None)
    programs = _select(programs, generation)
    faults = {row: _describe(one) for row, one in enumerate(programs) if not _is_program(one)}
    readable = [program for row, program in enumerate(programs) if row not in faults]
    features = _features_of(readable, variables, columns)
    rows = [() if row in faults else program.program for row, program in enumerate(programs)]
    opcodes, constants, nodes = _number_nodes(rows)
    table: dict[int, Any] = {_CONSTANT: "const"}
    causes = {}
    for node, opcode in nodes.items():
        try:
            table[opcode] = _read_node(node, len(features.names), operators, names)
        except InputError as error:
            causes[opcode] = str(error)
    parts = parts_of(
        from_opcodes(
            opcodes,
            table,
            constants=constants,
            n_vars=len(features.names),
            operators=operators,
            errors="mask",
            workers=workers,
            progress=progress,
        )
    )
    for row, fault in parts.faults.items():
        unknown = [
            Fault(at, causes[code]) for at, code in enumerate(opcodes[row]) if code in causes
        ]
        faults.setdefault(row, unknown[0] if unknown else fault)
    raise_first(faults, errors)
    return assemble(parts._replace(variables=features, faults=faults))


def _select(given: Any, generation: int | None) -> list[Any]:
    """gplearn has no method that hands programs out; its manual points to these attributes."""
    if not isinstance(given, _MODELS):
        if generation is not None:
            raise InputError(f"generation= needs a fitted model, not {type(given).__name__}")
        return (
            list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        )
    best = [given._program] if hasattr(given, "_program") else getattr(given, "_best_programs", ())
    if not best:
        raise InputError(f"this {type(given).__name__} has not been fitted")
    if generation is None:
        return list(best)
    if not hasattr(given, "_programs"):  # the manual suggests deleting it before pickling
        raise InputError("this model no longer holds its populations")
    count = len(given._programs)
    population = given._programs[check_integer("generation", generation, -count, count - 1)]
    if population is None:
        raise InputError(f"gplearn has discarded generation {generation}, as low_memory=True asks")
    return list(population)


def _is_program(given: Any) -> bool:
    return isinstance(getattr(given, "program", None), list) and hasattr(given, "n_features")


def _describe(given: Any) -> Fault:
    if given is None:
        cause = "gplearn has discarded this program; errors='mask' keeps its place"
    else:
        cause = f"expected a gplearn program, not {type(given).__name__}"
    return Fault(None, cause + "; text goes to parse(dialect='gplearn')" * isinstance(given, str))


def _features_of(programs: list[Any], variables: Iterable[str] | None, columns: Any) -> Variables:
    """The user's names, or else `feature_names`, a data frame's columns, or X0, X1..."""
    width = max((program.n_features for program in programs), default=0)
    listed = (program.feature_names for program in programs)
    stated = list(dict.fromkeys(None if names is None else tuple(names) for names in listed))
    if len(stated) > 1:
        first, second = (list_names(names) if names else "no names" for names in stated[:2])
        raise InputError(
            f"the programs' features differ: {first} against {second}. Convert each model's "
            "programs by themselves, and join them with DagBatch.concatenate"
        )
    chosen = next((names for names in (variables, *stated, columns) if names is not None), None)
    if chosen is None:
        return Variables(
            tuple(map(DIALECTS["gplearn"].name_of, range(width or 1))), Origin.NUMBERED
        )
    features = as_variables(None, chosen)
    if programs and len(features.names) != width:
        raise InputError(f"{len(features.names)} variables are named for {width} features")
    return features


def _number_nodes(rows: list[Any]) -> tuple[Ragged, Ragged, dict[Any, int]]:
    """The rows' opcodes and constants, and the opcode of each distinct function and feature."""
    offsets = offsets_of(np.fromiter(map(len, rows), np.int64, len(rows)))
    nodes: Array = np.fromiter(chain.from_iterable(rows), object, offsets[-1])
    # The floats go first, since a dict would take the constant 1.0 for the feature 1.
    is_constant = np.fromiter(map(isinstance, nodes, repeat(float)), bool, len(nodes))
    others = nodes[~is_constant].tolist()
    numbers = {node: opcode for opcode, node in enumerate(dict.fromkeys(others), _CONSTANT + 1)}
    opcodes = np.full(len(nodes), _CONSTANT)
    opcodes[~is_constant] = np.fromiter(map(numbers.get, others), np.int64, len(others))
    constants = wrap_ragged(nodes[is_constant].astype(float), offsets_of(is_constant)[offsets])
    return wrap_ragged(opcodes, offsets), constants, numbers


def _read_node(
    node: Any, n_vars: int, operators: OperatorSet, names: Mapping[str, str]
) -> tuple[str, int]:
    if isinstance(node, int):
        return "var", check_integer("a feature's number", node, 0, n_vars - 1)
    if not (callable(node) and hasattr(node, "name") and hasattr(node, "arity")):
        raise InputError(f"{node!r:.40} is neither a function, a feature's number nor a float")
    return _recognise(node, names.get(node.name, node.name), operators)


@lru_cache(maxsize=256)
def _recognise(function: Any, name: str, operators: OperatorSet) -> tuple[str, int]:
    return recognise(f"the function {function.name!r}", name, function.arity, function, operators)
