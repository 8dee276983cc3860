"""Twins: two nodes that can trade places while all others stay."""

from isalsr_fast._kernels.base.jit import Array, Record, helper, inline
from isalsr_fast._kernels.dags.graph import in_degree, out_degree


@inline
def _same_neighbours(start: Array, nodes: Array, a: int, b: int, marks: Array) -> bool:
    for at in range(start[b], start[b + 1]):
        marks[nodes[at]] = b
    for at in range(start[a], start[a + 1]):
        marks[nodes[at]] = a
    for at in range(start[b], start[b + 1]):  # noqa: SIM110 - Numba has no generators here
        if marks[nodes[at]] != a:
            return False
    return True


@helper
def are_twins(graph: Record, a: int, b: int, marks: Array) -> bool:
    """Whether they have the same label, inputs, outputs and operand roles. Overwrites `marks`."""
    if (
        (graph.label[a] != graph.label[b])
        | (graph.first_operand[a] != graph.first_operand[b])
        | (in_degree(graph, a) != in_degree(graph, b))
        | (out_degree(graph, a) != out_degree(graph, b))
    ):
        return False
    for at in range(graph.output_start[a], graph.output_start[a + 1]):
        first = graph.first_operand[graph.outputs[at]]
        if (first == a) | (first == b):
            return False
    return _same_neighbours(graph.output_start, graph.outputs, a, b, marks) and _same_neighbours(
        graph.input_start, graph.inputs, a, b, marks
    )
