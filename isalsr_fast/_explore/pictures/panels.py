"""Traces, edit paths and neighbourhoods as grids of small pictures."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from isalsr_fast._base.errors import InputError
from isalsr_fast._dags.batch import DagBatch
from isalsr_fast._explore.edits import Edit, EditPath, Neighbourhood
from isalsr_fast._explore.pictures import scenes
from isalsr_fast._explore.pictures.diagrams import Drawing, Stage
from isalsr_fast._explore.pictures.layers import Edge
from isalsr_fast._explore.pictures.scenes import Box, Label, Scene, line_up, paragraph, stack, words
from isalsr_fast._explore.traces import Step, Trace
from isalsr_fast._formulas.printing import to_infix

MAX_PANELS = 64
_GAP = 8.0
_MIN_TEXT_WIDTH = 130.0
_FORMULA_WIDTH = 300.0
_FORMULA_DIGITS = 4
_NOTE_SIZE = 8.5
_CELL_HEIGHT, _CELL_PADDING, _CELL_GAP = 15.0, 8.0, 2.0
_ASPECT = 1.6  # the width of a grid over its height
_LEGEND = "under each DAG: the ring, with the primary pointer (▼) and the secondary (▲)"


def _formula(dag: DagBatch, width: float) -> Scene:
    text = to_infix(dag, digits=_FORMULA_DIGITS, errors="mask")[0]
    return paragraph(text or "(too long to print)", width, _NOTE_SIZE)


def _string(
    text: str, width: float, marked: Collection[int] = (), done: int | None = None
) -> Scene:
    """A string with some characters marked, and those after the first `done` faint."""

    def colour(at: int) -> str:
        if at in marked:
            return scenes.ACCENT
        return scenes.INK if done is None or at < done else scenes.PALE

    lines, size = [], scenes.characters_in(width)
    for first in range(0, len(text), size):
        line = range(len(text))[first : first + size]
        if len(colours := set(map(colour, line))) == 1:
            lines.append(words(text[first : first + size], colour=colours.pop()))
        else:  # hinting changes the width of a run of characters, which would leave gaps
            lines.append(line_up([words(text[at], colour=colour(at)) for at in line]))
    return stack(lines or [words("(empty)", colour=scenes.GREY)])


def _ring(step: Step, drawing: Drawing, width: float) -> Scene:
    lines: list[list[Scene]] = [[]]
    for node in step.ring:
        name = drawing.short_name(node)
        size = scenes.text_width(name, _NOTE_SIZE) + _CELL_PADDING
        centre = size / 2, _CELL_HEIGHT / 2
        box = Box(centre, size, _CELL_HEIGHT, drawing.fill(node), scenes.GREY)
        above = words("▼" * (node == step.primary), _NOTE_SIZE)
        below = words("▲" * (node == step.secondary), _NOTE_SIZE)
        if lines[-1] and line_up(lines[-1], _CELL_GAP).width + size > width:
            lines.append([])
        cell = Scene(size, _CELL_HEIGHT, [box, Label(centre, name, _NOTE_SIZE)])
        lines[-1].append(stack([above, cell, below]))
    return stack([line_up(line, _CELL_GAP) for line in lines])


def _check_count(count: int, option: str) -> None:
    if count == 0:
        raise InputError(f"there are no {option} to draw")
    if count > MAX_PANELS:
        raise InputError(
            f"a picture has at most {MAX_PANELS} panels, not {count:,}: choose some with {option}="
        )


def _page(title: str, panels: Sequence[Sequence[Scene]], legend: str = "") -> Scene:
    width = max(part.width for panel in panels for part in panel)
    height = max(sum(part.height for part in panel) for panel in panels)
    n_rows = max(round(math.sqrt(len(panels) * width / height / _ASPECT)), 1)
    body = scenes.grid(panels, math.ceil(len(panels) / n_rows), _GAP)
    note = paragraph(legend, body.width, _NOTE_SIZE, scenes.GREY)
    return stack([paragraph(title, body.width), body, note], _GAP)


def dag_scene(dag: DagBatch, all_edges: bool) -> Scene:
    picture = Drawing(dag, all_edges).scene()
    return stack([picture, _formula(dag, max(picture.width, _FORMULA_WIDTH))], _GAP)


def trace_scene(trace: Trace, steps: Sequence[int]) -> Scene:
    _check_count(len(steps), "steps")
    drawing = Drawing(trace.dag, all_edges=True, numbered=True)
    width, encoding = max(drawing.width, _MIN_TEXT_WIDTH), trace.algorithm == "D2S"
    panels = []
    for number in steps:
        step, before = trace[number], trace[max(number - 1, 0)]
        new: list[int | Edge] = [
            *set(step.ring) - set(before.ring),
            *step.edges[len(before.edges) :],
        ]
        # An insertion has two characters, and every other token one.
        done = number + len(step.dag.labels[0])
        string = trace.string[:done] if encoding else trace.string
        panels.append(
            [
                _string(string, width, range(done - len(step.token), done), done),
                paragraph(f"{number}. {step.effect}", width, _NOTE_SIZE, scenes.GREY),
                drawing.scene(Stage(step.ring, step.edges, new, encoding)),
                _ring(step, drawing, width),
            ]
        )
    return _page(f"{trace.algorithm}: {trace.string}", panels, _LEGEND)


def _string_panel(note: str, string: str, marked: Collection[int], dag: DagBatch) -> list[Scene]:
    if dag.valid[0]:
        picture = Drawing(dag, all_edges=True).scene()
    else:
        picture = words("does not decode", colour=scenes.GREY)
    width = max(picture.width, _MIN_TEXT_WIDTH)
    return [
        _string(string, width, marked),
        paragraph(note, width, _NOTE_SIZE, scenes.GREY),
        picture,
        _formula(dag, width) if dag.valid[0] else Scene(0.0, 0.0),
    ]


def _describe(edit: Edit, before: str) -> str:
    if edit.kind == "insertion":
        return f"insert {edit.character} at {edit.position}"
    old = before[edit.position]
    change = f"delete {old}" if edit.kind == "deletion" else f"{old} to {edit.character}"
    return f"{change} at {edit.position}"


def path_scene(path: EditPath, steps: Sequence[int]) -> Scene:
    _check_count(len(steps), "steps")
    panels = []
    for number in steps:
        note, marked = "start", range(0)
        if number:
            edit = path.edits[number - 1]
            note = _describe(edit, path.strings[number - 1])
            marked = range(edit.position, edit.position + len(edit.character))
        string, dag = path.strings[number], path.dags[number]
        panels.append(_string_panel(f"{number}. {note}", string, marked, dag))
    return _page(f"{path.strings[0]} to {path.strings[-1]}: distance {path.distance}", panels)


def neighbourhood_scene(found: Neighbourhood, classes: Sequence[int]) -> Scene:
    _check_count(len(classes), "classes")
    panels = []
    for number in classes:
        rows = np.flatnonzero(found.classes == number)
        note = f"d = {found.distances[number]}, {len(rows)} edit{'s' * (len(rows) > 1)}"
        panels.append(_string_panel(note, found.canonical[number], (), found.dags[rows[0]]))
    title = "One edit from {}: {} edits, {} valid, {} classes".format(found.string, *found.tally())
    legend = "each class's canonical string, its distance d from the centre's, and a DAG of it"
    return _page(title, panels, legend)
