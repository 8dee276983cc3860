import pickle
import random

import networkx as nx
import numpy as np
import pytest

import isalsr_fast as isr
from isalsr_fast.interop.networkx import from_networkx, to_networkx
from tests.support import draw_strings
from tests.tangles import tangles


def graph_of(nodes, edges, kind=nx.DiGraph, **attributes):
    graph = kind(**attributes)
    graph.add_nodes_from(nodes.items())
    graph.add_edges_from(edges)
    return graph


def shuffled(graph, rng):
    nodes, edges = list(graph.nodes.items()), list(graph.edges(data=True))
    rng.shuffle(nodes)
    rng.shuffle(edges)
    copy = graph_of(dict(nodes), edges, **graph.graph)
    return nx.relabel_nodes(copy, {node: ("n", str(node)) if node % 2 else -node for node in copy})


def operands(dags):
    return [sorted(map(tuple, edges), key=lambda edge: edge[1]) for edges in dags.edges.tolist()]


def test_what_a_graph_holds():
    (graph,) = to_networkx(isr.parse("x^2"))
    assert dict(graph.nodes.items()) == {
        0: {"variable": "x"},
        1: {"label": "k", "value": 2.0, "fixed": True},
        2: {"label": "^"},
    }
    assert sorted(graph.edges(data="order")) == [(0, 1, 0), (0, 2, 0), (1, 2, 1)]
    assert graph.graph["variables"] == ("x",)
    assert graph.graph["operators"] == isr.OperatorSet("ieee")


def test_there_and_back_keeps_everything():
    for dags in tangles(150, 1, "gplearn"), isr.decode(draw_strings(150, 2), 3):
        back = from_networkx(pickle.loads(pickle.dumps(to_networkx(dags))))
        assert operands(back) == operands(dags)
        for column in ("labels", "constants", "fixed"):
            assert getattr(back, column).values.tobytes() == getattr(dags, column).values.tobytes()
        assert (back._parts.variables, back.operators) == (dags._parts.variables, dags.operators)


def test_node_keys_and_the_order_of_insertion_do_not_matter():
    dags, rng = tangles(150, 3), random.Random(4)
    back = from_networkx(shuffled(graph, rng) for graph in to_networkx(dags))
    assert np.array_equal(isr.keys(back), isr.keys(dags))


def test_networkx_finds_the_same_isomorphisms():
    dags = isr.parse(["x*y + sin(x)", "sin(x) + y*x", "x*y + sin(y)"])
    first, *others = to_networkx(dags)
    assert [nx.is_isomorphic(first, other, dict.__eq__) for other in others] == [True, False]


def test_a_graph_of_ones_own():
    nodes = {"top": {"label": "div"}, "b": {"variable": "v10"}, "a": {"variable": "v2"}}
    nodes |= {"three": {"value": 3}, "sum": {"label": "+"}}
    edges = [
        ("b", "top", {"order": 7}),
        ("sum", "top", {"order": 1}),
        ("a", "sum"),
        ("three", "sum"),
    ]
    dags = from_networkx(graph_of(nodes, edges))
    assert (dags.variables, dags.operators.name) == (("v2", "v10"), "protected")
    assert isr.to_infix(dags) == ["(v2 + 3)/v10"]
    dags = from_networkx(graph_of(nodes, edges), ["v10", "z", "v2"], operators="deap")
    assert isr.evaluate(dags, [[2.0, 9.0, 5.0], [0.0, 9.0, 5.0]]).tolist() == [[4.0, 1.0]]


def test_repeated_operands():
    x, product = {"variable": "x"}, {"label": "mul"}
    multi = graph_of({0: x, 1: product}, [(0, 1)] * 3, nx.MultiDiGraph)
    tree = graph_of({0: x, 1: x, 2: x, 3: product}, [(0, 3), (1, 3), (2, 3)])
    assert (
        isr.keys(from_networkx([multi, tree])).tolist()
        == isr.keys(isr.parse(["x*x*x"] * 2)).tolist()
    )


def test_variables_are_matched_by_name():
    graphs = [
        *to_networkx(isr.parse("a - b")),
        *to_networkx(isr.decode("", variables=["c", "a"], operators="ieee")),
    ]
    graphs.append(graph_of({0: {"variable": "b"}}, []))
    assert isr.to_infix(from_networkx(graphs)) == ["a - b", "c", "b"]


@pytest.mark.parametrize(
    "formulas", [[("2", "math"), ("y", "math")], [("X1", "gplearn"), ("ARG0 - ARG2", "deap")]]
)
@pytest.mark.parametrize("step", [1, -1])
def test_graphs_join_as_their_batches_do(formulas, step):
    batches = [isr.parse(text, dialect=name, operators="ieee") for text, name in formulas[::step]]
    ours = from_networkx(graph for batch in batches for graph in to_networkx(batch))
    joined = isr.DagBatch.concatenate(batches)
    assert (isr.to_infix(ours), ours.variables) == (isr.to_infix(joined), joined.variables)


def test_a_graph_without_variables_joins_any_batch():
    number = from_networkx(graph_of({0: {"value": 2}}, []), operators="ieee")
    assert isr.to_infix(isr.DagBatch.concatenate([number, isr.parse("y")])) == ["2", "y"]
    assert from_networkx(to_networkx(number), ["a", "b"]).variables == ("a", "b")


def test_a_graph_goes_through_graphml(tmp_path):
    dags = isr.parse("y^2 - 0.1/x")
    (graph,) = to_networkx(dags)
    graph.graph.clear()
    nx.write_graphml(graph, tmp_path / "dag.graphml")
    back = from_networkx(nx.read_graphml(tmp_path / "dag.graphml"), dags.variables, dags.operators)
    assert np.array_equal(isr.keys(back), isr.keys(dags))
    assert back.fixed.tolist() == [[True, False]]


X, SIN = {"variable": "x"}, {"label": "sin"}


@pytest.mark.parametrize(
    ("graph", "cause"),
    [
        (None, "expected a directed NetworkX graph, not NoneType"),
        (nx.Graph([(0, 1)]), "not Graph"),
        (nx.DiGraph(), "no nodes"),
        (graph_of({"a": X}, [("a", "b")]), "node 'b': it has no 'variable', 'label' or 'value'"),
        (graph_of({"a": {"variable": "q"}}, []), "node 'a': 'q' is not among the variables 'x'"),
        (graph_of({"a": X, "b": {"label": "sine"}}, [("a", "b")]), "node 'b': 'sine' is not an"),
        (graph_of({"a": X, "b": SIN}, [("b", "a")]), "node 'b': .* from operand to operator"),
        (graph_of({"a": SIN, "b": SIN}, [("a", "b"), ("b", "a")]), "cycle through node 'a'"),
        (graph_of({"a": {"value": "2"}}, []), "node 'a': its value must be a real number"),
        (graph_of({"a": {"value": 2, "fixed": "False"}}, []), "node 'a': its 'fixed' must be"),
        (graph_of({"a": {"value": 10**400}}, []), "node 'a': its value must be a real number"),
        (
            graph_of({0: X, 1: {"value": 2}, 2: {"label": "^"}}, [(0, 2), (1, 2)]),
            "node 2: .*'order'",
        ),
    ],
)
def test_bad_graphs(graph, cause):
    graphs = [graph_of({0: X, 1: SIN}, [(0, 1)]), graph]
    with pytest.raises(isr.RowError, match=f"row 1: .*{cause}"):
        from_networkx(graphs, ["x"])
    assert isr.to_infix(from_networkx(graphs, ["x"], errors="mask")) == ["sin(x)", None]


def test_operator_sets_are_not_mixed():
    graphs = to_networkx(isr.parse("x")) + to_networkx(isr.parse("x", operators="deap"))
    with pytest.raises(isr.InputError, match="cannot mix"):
        from_networkx(graphs)


def test_masked_rows_and_empty_batches():
    assert to_networkx(["V?"], n_vars=1, errors="mask") == [None]
    assert len(from_networkx(to_networkx([], n_vars=1))) == 0
