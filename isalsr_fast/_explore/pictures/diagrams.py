"""One DAG as shapes: the variables at the bottom, the output on top."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from itertools import accumulate, pairwise
from typing import NamedTuple

from isalsr_fast._base.errors import InputError
from isalsr_fast._dags.batch import DagBatch
from isalsr_fast._dags.one_row import name_nodes
from isalsr_fast._explore.pictures import scenes
from isalsr_fast._explore.pictures.layers import Edge, Layers, lay_out
from isalsr_fast._explore.pictures.scenes import Arrow, Box, Label, Point, Scene, Shape, text_width
from isalsr_fast._kernels.dags.alphabet import CONST, ORDERED, VARIABLE

MAX_DRAWN_NODES = 200
MAX_DRAWN_EDGES = 400
NODE_HEIGHT = 22.0
_PADDING = 14.0
_PORT_GAP = 9.0  # between arrowheads
_MARKED_PORT_GAP = 14.0  # where operands are numbered
_MARK_SIZE = 10.0
_MARK_DROP = 13.0  # from a node down to its operands' numbers
_PLAIN_STEM, _MARKED_STEM = 6.0, 18.0  # the straight end of an edge
_MIN_BEND, _MAX_BEND, _BEND_SLOPE = 20.0, 110.0, 0.22  # the height that edges get to turn in
_LONGEST_NAME = 24
_FILLS = {VARIABLE: "#d6e8fa", CONST: "#fdf0c4"}
_OPERATOR_FILL = "#eceff2"
_SIGNS = {"+": "+", "*": "×", "-": "−", "/": "÷", "^": "^"}


class Stage(NamedTuple):
    """How much of a DAG is there, for a step of a trace."""

    nodes: Collection[int]
    edges: Collection[Edge]
    new: Collection[int | Edge]
    ghosts: bool  # whether the parts that are not there yet show faintly


class Drawing:
    """A DAG with its layout, which stays the same from stage to stage."""

    def __init__(self, dag: DagBatch, all_edges: bool, numbered: bool = False) -> None:
        self._labels = labels = [VARIABLE] * dag.n_vars + dag.labels[0].tolist()
        edges = [(source, target) for source, target in dag.edges[0].tolist()]
        self._edges = [edge for edge in edges if all_edges or self._carries_value(edge)]
        used = {source for source, _ in self._edges} | set(range(dag.n_vars, len(labels)))
        self._nodes = list(range(len(labels))) if all_edges else sorted(used or {0})
        _check_size(len(self._nodes), len(self._edges))
        self._names = [
            _SIGNS.get(chr(label), _shorten(name))
            for label, name in zip(labels, name_nodes(dag), strict=True)
        ]
        self._tags = [str(node) * (numbered and node >= dag.n_vars) for node in range(len(labels))]
        self._n_inputs = Counter(target for _, target in self._edges)
        self._first_operand = {
            target: source
            for source, target in reversed(self._edges)
            if dag.operators._arity[labels[target]] == ORDERED and self._n_inputs[target] > 1
        }
        self._arrange(sum(node < dag.n_vars for node in self._nodes))

    def _carries_value(self, edge: Edge) -> bool:
        return self._labels[edge[1]] not in (VARIABLE, CONST)

    def _port_gap(self, node: int) -> float:
        return _MARKED_PORT_GAP if node in self._first_operand else _PORT_GAP

    def _node_width(self, node: int) -> float:
        text = text_width(self._names[node]) + text_width(self._tags[node], scenes.SMALL_SIZE)
        ports = (self._n_inputs[node] - 1) * self._port_gap(node)
        return max(text, ports, NODE_HEIGHT - _PADDING / 2) + _PADDING

    def _arrange(self, n_vars: int) -> None:
        slot = {node: at for at, node in enumerate(self._nodes)}
        widths = [self._node_width(node) for node in self._nodes]
        edges = [(slot[source], slot[target]) for source, target in self._edges]
        layers = lay_out(widths, edges, n_vars, {slot[node] for node in self._first_operand})
        stems = [_PLAIN_STEM] * (max(layers.level) + 1)
        for node in self._first_operand:
            stems[layers.level[slot[node]]] = _MARKED_STEM
        heights = _level_heights(layers, stems)
        halves = [width / 2 for width in widths] + [0.0] * (len(layers.x) - len(widths))
        left = min(x - half for x, half in zip(layers.x, halves, strict=True))
        centres = [
            (x - left, heights[-1] - heights[level] + NODE_HEIGHT / 2)
            for x, level in zip(layers.x, layers.level, strict=True)
        ]
        self.width = max(x + half for (x, _), half in zip(centres, halves, strict=True))
        self.height = heights[-1] + NODE_HEIGHT
        self._centres = dict(zip(self._nodes, centres, strict=False))
        routes = dict(zip(self._edges, layers.routes, strict=True))
        ports = self._ports({edge: centres[route[-2]][0] for edge, route in routes.items()})
        self._points: dict[Edge, tuple[Point, ...]] = {}
        for edge, route in routes.items():
            points = []
            for at in route:
                x, y = centres[at]
                x += ports[edge] * (at == route[-1])
                bottom = y + NODE_HEIGHT / 2
                points += [(x, bottom + stems[layers.level[at]]), (x, bottom - NODE_HEIGHT)]
            self._points[edge] = (*points[1:-1], (x, bottom))

    def _ports(self, origins: Mapping[Edge, float]) -> dict[Edge, float]:
        """Where each edge meets its target, from the centre: in the order they arrive in."""
        taken: defaultdict[int, int] = defaultdict(int)
        ports = {}
        for edge in sorted(origins, key=origins.__getitem__):
            target = edge[1]
            place = taken[target] - (self._n_inputs[target] - 1) / 2
            ports[edge], taken[target] = place * self._port_gap(target), taken[target] + 1
        return ports

    def fill(self, node: int) -> str:
        return _FILLS.get(self._labels[node], _OPERATOR_FILL)

    def short_name(self, node: int) -> str:
        return self._tags[node] or self._names[node]

    def _node_shapes(self, node: int, colour: str) -> list[Shape]:
        (x, y), name, tag = self._centres[node], self._names[node], self._tags[node]
        ghost = colour == scenes.PALE
        fill, line = (scenes.WHITE, "dashed") if ghost else (self.fill(node), "solid")
        shapes: list[Shape] = [
            Box((x, y), self._node_width(node), NODE_HEIGHT, fill, colour, line),
            Label((x - text_width(tag, scenes.SMALL_SIZE) / 2, y), name, colour=colour),
        ]
        if tag:
            corner = x + text_width(name) / 2 + 2, y + NODE_HEIGHT / 5
            shapes.append(Label(corner, tag, scenes.SMALL_SIZE, colour if ghost else scenes.GREY))
        return shapes

    def _edge_shapes(self, edge: Edge, colour: str) -> list[Shape]:
        line = "dashed" if colour == scenes.PALE else "solid"
        if not self._carries_value(edge):
            colour, line = scenes.GREY if colour == scenes.INK else colour, "dotted"
        shapes: list[Shape] = [Arrow(self._points[edge], colour, line)]
        if edge[1] in self._first_operand:
            x, y = self._points[edge][-1]
            number = "1" if self._first_operand[edge[1]] == edge[0] else "2"
            shapes.append(Box((x, y + _MARK_DROP), _MARK_SIZE, _MARK_SIZE, scenes.WHITE, colour))
            shapes.append(Label((x, y + _MARK_DROP), number, scenes.SMALL_SIZE, colour))
        return shapes

    def scene(self, stage: Stage | None = None) -> Scene:
        stage = stage or Stage(self._nodes, self._edges, (), False)

        def colour(part: int | Edge) -> str:
            if part in stage.new:
                return scenes.ACCENT
            return scenes.INK if part in stage.nodes or part in stage.edges else scenes.PALE

        shapes: list[Shape] = []
        for shown in (scenes.PALE, scenes.INK, scenes.ACCENT)[not stage.ghosts :]:
            for edge in self._edges:
                shapes += self._edge_shapes(edge, shown) if colour(edge) == shown else []
            for node in self._nodes:
                shapes += self._node_shapes(node, shown) if colour(node) == shown else []
        return Scene(self.width, self.height, shapes)


def _check_size(n_nodes: int, n_edges: int) -> None:
    if n_nodes > MAX_DRAWN_NODES or n_edges > MAX_DRAWN_EDGES:
        raise InputError(
            f"too large to draw: it has {n_nodes:,} nodes and {n_edges:,} edges, "
            f"and the limits are {MAX_DRAWN_NODES} and {MAX_DRAWN_EDGES}"
        )


def _shorten(name: str) -> str:
    name = "".join(character if character.isprintable() else " " for character in name)
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"


def _level_heights(layers: Layers, stems: list[float]) -> list[float]:
    """How high each level stands. Edges that go far sideways get more room to turn."""
    bends = [_MIN_BEND] * len(stems)
    for route in layers.routes:
        for lower, upper in pairwise(route):
            wanted = min(abs(layers.x[upper] - layers.x[lower]) * _BEND_SLOPE, _MAX_BEND)
            bends[layers.level[upper]] = max(bends[layers.level[upper]], wanted)
    steps = [NODE_HEIGHT + stem + bend for stem, bend in zip(stems, bends, strict=True)]
    return list(accumulate(steps[1:], initial=0.0))
