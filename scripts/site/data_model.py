"""Draws docs/data-model.svg from a real batch. Run `python -m scripts.site.data_model`."""

from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

import isalsr_fast as isr
from isalsr_fast._explore.pictures import scenes
from isalsr_fast._explore.pictures.diagrams import Drawing
from isalsr_fast._explore.pictures.rendering import render
from isalsr_fast._explore.pictures.scenes import Box, Label, Scene, line_up, stack, words

FORMULA = "2*x + sin(x*y)"
PICTURE = Path(__file__).parents[2] / "docs" / "data-model.svg"
CELL_WIDTH, CELL_HEIGHT, TEXT_SIZE, GAP = 24.0, 18.0, 10.0, 2.0
NAME_LENGTH = len("constants ")


def cell(text: object, fill: str = "white") -> Scene:
    centre = CELL_WIDTH / 2, CELL_HEIGHT / 2
    box = Box(centre, CELL_WIDTH, CELL_HEIGHT, fill, scenes.GREY)
    return Scene(CELL_WIDTH, CELL_HEIGHT, [box, Label(centre, str(text), TEXT_SIZE)])


def array(name: str, cells: list[Scene], length: int) -> Scene:
    """A named line of cells, padded to `length` so that all lines start at one place."""
    blanks = [Scene(CELL_WIDTH, CELL_HEIGHT)] * (length - len(cells))
    return line_up([words(name.ljust(NAME_LENGTH), TEXT_SIZE), *cells, *blanks], GAP)


def titled(title: str, *parts: Scene) -> Scene:
    return stack([words(title, colour=scenes.ACCENT), *parts], 3 * GAP)


def draw(dag: isr.DagBatch) -> Figure:
    drawing = Drawing(dag, all_edges=True, numbered=True)
    labels = enumerate(dag.labels[0].tobytes().decode(), dag.n_vars)
    sources, targets = dag.edges[0].T.tolist()
    lines = {
        "labels": [cell(label, drawing.fill(node)) for node, label in labels],
        "constants": [cell(f"{value:g}") for value in dag.constants[0]],
        "edge from": [cell(node, drawing.fill(node)) for node in sources],
        "edge to": [cell(node, drawing.fill(node)) for node in targets],
    }
    arrays = [array(name, cells, len(sources)) for name, cells in lines.items()]
    tokens = isr.tokenize(isr.canonicalize(dag).strings)[0]
    string = line_up([words(token, TEXT_SIZE) for token in tokens], 4 * GAP)
    right = [titled("its canonical string, by token", string), titled("its arrays", *arrays)]
    left = titled(f"the DAG of {FORMULA}", drawing.scene())
    return render(line_up([left, stack(right, 15 * GAP)], 15 * GAP), on_screen=False)


if __name__ == "__main__":
    # With a fixed salt and no date, the file changes only when the picture does.
    with matplotlib.rc_context({"svg.hashsalt": FORMULA}):
        draw(isr.parse(FORMULA)).savefig(PICTURE, metadata={"Date": None})
