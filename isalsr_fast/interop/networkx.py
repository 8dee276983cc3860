"""DAGs as NetworkX graphs, and back.

Edges run from an operand to the node that takes it, and an edge's `order` is its place among
that node's operands. A node has either a `variable`, which is a name, or a `label`. A constant
also has a `value` and a `fixed` flag. The graph holds `variables` and `operators`.
"""

import contextlib
import numbers
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from isalsr_fast._base.errors import Fault, InputError, OnError, import_extra, raise_first
from isalsr_fast._dags.batch import (
    DagBatch,
    assemble,
    parts_of,
    variables_of,
)
from isalsr_fast._dags.decoding import DagsLike, as_dags
from isalsr_fast._dags.operators import OperatorSet, as_operators, check_same_operators
from isalsr_fast._dags.parts import mask_rows
from isalsr_fast._dags.variables import Origin, Variables, join_variables, list_names
from isalsr_fast._formulas.naming import infer_variables, read_real, read_variables
from isalsr_fast._kernels.dags.alphabet import ORDERED

nx = import_extra("networkx", "networkx")

__all__ = ["from_networkx", "to_networkx"]


def to_networkx(
    dags: DagsLike, *, n_vars: int | None = None, errors: OnError = "raise"
) -> list[Any]:
    """Each DAG as a NetworkX graph, with edges from an operand to the node that takes it.

    Parameters
    ----------
    dags : DagBatch or strings
        The DAGs.
    n_vars : int, optional
        The number of variables, for strings.
    errors : {"raise", "mask"}
        Whether a bad string raises `RowError`, or gives None.

    Returns
    -------
    list of networkx.DiGraph
        None for a masked row. Nodes keep their numbers as keys. A node has a `variable` or a
        `label`, a constant also `value` and `fixed`, and an edge its `order` among the operands.
        The graph holds `variables` and `operators`.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> (graph,) = isr.interop.networkx.to_networkx(isr.parse("sin(x)"))
    >>> dict(graph.nodes), list(graph.edges)
    ({0: {'variable': 'x'}, 1: {'label': 's'}}, [(0, 1)])
    """
    dags = as_dags(dags, n_vars, errors)
    return [_to_graph(dags, row) if valid else None for row, valid in enumerate(dags.valid)]


def _to_graph(dags: DagBatch, row: int) -> Any:
    origin = variables_of(dags).origin.value
    graph = nx.DiGraph(variables=dags.variables, operators=dags.operators, origin=origin)
    graph.add_nodes_from((node, {"variable": name}) for node, name in enumerate(dags.variables))
    constants = zip(dags.constants[row].tolist(), dags.fixed[row].tolist(), strict=True)
    for node, label in enumerate(dags.labels[row].tobytes().decode(), dags.n_vars):
        graph.add_node(node, label=label)
        if label == "k":
            graph.nodes[node]["value"], graph.nodes[node]["fixed"] = next(constants)
    n_inputs = [0] * len(graph)
    for source, target in dags.edges[row].tolist():
        graph.add_edge(source, target, order=n_inputs[target])
        n_inputs[target] += 1
    return graph


class _Row(NamedTuple):
    labels: list[str]
    edges: list[tuple[int, int]]
    constants: list[float]
    fixed: list[bool]


def from_networkx(
    graphs: Any,
    variables: Iterable[str] | None = None,
    operators: str | OperatorSet | None = None,
    *,
    errors: OnError = "raise",
) -> DagBatch:
    """NetworkX graphs as a batch. Edges run from an operand to the node that takes it.

    Parameters
    ----------
    graphs : networkx.DiGraph, or an iterable of them
        Node keys may be anything. A node has a `variable`, or a `label` (which may be an
        operator's name), or only a `value`, which makes it a constant. `order` is needed only on
        the edges into an ordered node. A MultiDiGraph may repeat an operand.
    variables : iterable of str, optional
        The variables, in order. By default the graphs' own, or else the names in use, sorted
        naturally.
    operators : str or OperatorSet, optional
        What the labels compute. By default the graphs' own, or else "protected".
    errors : {"raise", "mask"}
        Whether a graph that is no expression raises `RowError`, or is a masked row.

    Returns
    -------
    DagBatch
        One row for each graph.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> import networkx as nx
    >>> graph = nx.DiGraph([("a", "b")])
    >>> graph.nodes["a"]["variable"], graph.nodes["b"]["label"] = "x", "sin"
    >>> isr.to_infix(isr.interop.networkx.from_networkx(graph))
    ['sin(x)']
    """
    if isinstance(graphs, nx.Graph) or not isinstance(graphs, Iterable):
        graphs = [graphs]
    graphs = list(graphs)
    readable = [graph for graph in graphs if isinstance(graph, nx.DiGraph)]
    names = read_variables(variables) or _variables_of(readable)
    operators = _operators_of(readable) if operators is None else as_operators(operators)
    rows, faults = [], {}
    for row, graph in enumerate(graphs):
        try:
            rows.append(_read_graph(graph, names, operators))
        except InputError as error:
            rows.append(_Row([], [], [], []))
            faults[row] = Fault(None, str(error))
    labels, edges, constants, fixed = ([row[at] for row in rows] for at in range(len(_Row._fields)))
    n_vars = len(names.names)
    parts = parts_of(DagBatch(labels, edges, n_vars, constants, operators, "mask", fixed=fixed))
    raise_first({**parts.faults, **faults}, errors)
    return assemble(mask_rows(parts._replace(variables=names), faults))


def _stated_variables(graph: Any) -> Variables | None:
    names = read_variables(graph.graph.get("variables"))
    with contextlib.suppress(ValueError):  # a user's graph may mean something else by "origin"
        return names and names._replace(origin=Origin(graph.graph.get("origin")))
    return names


def _variables_of(graphs: list[Any]) -> Variables:
    stated = [_stated_variables(graph) for graph in graphs]
    used = {
        name
        for graph, names in zip(graphs, stated, strict=True)
        if names is None
        for _, name in graph.nodes("variable")
        if isinstance(name, str) and name
    }
    joined, *others = dict.fromkeys([*filter(None, stated), infer_variables(used)])
    for names in others:
        joined, _ = join_variables(joined, names)
    return joined


def _columns_of(graph: Any, names: Variables) -> dict[str, int]:
    """The column of each variable that a graph may name, as DagBatch.concatenate has it."""
    columns = {name: column for column, name in enumerate(names.names)}
    own = _stated_variables(graph)
    if own and own.positional and (names.positional or own.origin == Origin.UNUSED):
        columns |= {name: column for column, name in enumerate(own.names[: len(names.names)])}
    return columns


def _operators_of(graphs: list[Any]) -> OperatorSet:
    stated = [as_operators(g.graph["operators"]) for g in graphs if "operators" in g.graph]
    for operators in stated:
        check_same_operators(stated[0], operators)
    return stated[0] if stated else as_operators("protected")


def _read_graph(graph: Any, names: Variables, operators: OperatorSet) -> _Row:
    if not isinstance(graph, nx.DiGraph):
        raise InputError(f"expected a directed NetworkX graph, not {type(graph).__name__}")
    if len(graph) == 0:
        raise InputError("the graph has no nodes")
    if not nx.is_directed_acyclic_graph(graph):
        raise InputError(f"the edges form a cycle through node {nx.find_cycle(graph)[0][0]!r}")
    row, numbering = _Row([], [], [], []), {}
    columns, n_vars = _columns_of(graph, names), len(names.names)
    for key, attributes in graph.nodes.items():
        with _naming(key):
            if "variable" in attributes:
                numbering[key] = _read_variable(attributes["variable"], columns)
            else:
                numbering[key] = n_vars + len(row.labels)
                _add_node(row, attributes, operators)
    for key, node in numbering.items():
        label = row.labels[node - n_vars] if node >= n_vars else None
        with _naming(key):
            sources = [numbering[source] for source in _operands(graph, key, label, operators)]
        _connect(row, sources, node, n_vars)
    if not row.labels:
        _name_first_variable(graph, row, columns, n_vars)
    return row


@contextlib.contextmanager
def _naming(key: Hashable) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"node {key!r}: {error}") from None


def _read_variable(name: Any, columns: Mapping[str, int]) -> int:
    if not isinstance(name, str) or name not in columns:
        raise InputError(f"{name!r} is not among the variables {list_names(columns)}")
    return columns[name]


def _add_node(row: _Row, attributes: Mapping[str, Any], operators: OperatorSet) -> None:
    if "label" not in attributes and "value" not in attributes:
        raise InputError("it has no 'variable', 'label' or 'value' attribute")
    label = operators.label_of(attributes.get("label", "k"))
    if label == "k":
        row.constants.append(read_real(attributes.get("value", 1.0), "its value"))
        fixed = attributes.get("fixed", False)
        if fixed not in (False, True):  # the text "False" would count as true
            raise InputError(f"its 'fixed' must be True or False, not {fixed!r}")
        row.fixed.append(bool(fixed))
    row.labels.append(label)


def _operands(graph: Any, key: Hashable, label: str | None, operators: OperatorSet) -> list[Any]:
    edges = list(graph.in_edges(key, data="order"))
    if not edges and label not in (None, "k"):
        raise InputError("it is an operator with no input; edges run from operand to operator")
    orders = {order for _, _, order in edges if isinstance(order, numbers.Integral)}
    if len(orders) == len(edges):
        edges.sort(key=lambda edge: edge[-1])
    elif label and len(edges) > 1 and operators._arity[ord(label)] == ORDERED:
        # The order of insertion will not do: copying or relabelling a graph changes it.
        raise InputError(f"each edge into a {label!r} needs its own whole-number 'order'")
    return [source for source, _, _ in edges]


def _connect(row: _Row, sources: list[int], target: int, n_vars: int) -> None:
    """Add the edges. An operand that is repeated comes through a chain of one-input sums."""
    latest: dict[int, int] = {}
    for source in sources:
        if source in latest:
            row.edges.append((latest[source], n_vars + len(row.labels)))
            latest[source] = n_vars + len(row.labels)
            row.labels.append("+")
        row.edges.append((latest.setdefault(source, source), target))


def _name_first_variable(graph: Any, row: _Row, columns: Mapping[str, int], n_vars: int) -> None:
    """A graph of variables alone stands for its first, which need not be the batch's first."""
    names = [name for _, name in graph.nodes("variable")]
    first = next(name for name in [*graph.graph.get("variables", ()), *names] if name in names)
    if columns[first] != 0:
        row.edges.append((columns[first], n_vars))
        row.labels.append("+")
