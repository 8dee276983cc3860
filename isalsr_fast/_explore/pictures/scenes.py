"""Shapes, and ways to put groups of them together. Units are points, and y runs downwards."""

import textwrap
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

Point: TypeAlias = tuple[float, float]

INK, GREY, PALE, ACCENT, WHITE = "#1f2933", "#6b7580", "#c3c9d0", "#d1400f", "#ffffff"
TEXT_SIZE, SMALL_SIZE = 10.0, 7.5
LINE_HEIGHT = 1.4  # times the text's size
_CHARACTER_WIDTH = 0.602  # times the text's size, in DejaVu Sans Mono
_MAX_LINES = 4


class Box(NamedTuple):
    centre: Point
    width: float
    height: float
    fill: str
    outline: str = INK
    line: str = "solid"  # a matplotlib line style


class Arrow(NamedTuple):
    points: tuple[Point, ...]  # from the bottom up; the curve is vertical at each
    colour: str = INK
    line: str = "solid"


class Label(NamedTuple):
    centre: Point
    text: str
    size: float = TEXT_SIZE
    colour: str = INK


Shape: TypeAlias = Box | Arrow | Label


class Scene(NamedTuple):
    """Shapes within a rectangle that starts at (0, 0). Later ones cover earlier ones."""

    width: float
    height: float
    shapes: Sequence[Shape] = ()


def text_width(text: str, size: float = TEXT_SIZE) -> float:
    n_wide = sum(unicodedata.east_asian_width(character) in "WF" for character in text)
    return (len(text) + n_wide) * size * _CHARACTER_WIDTH


def characters_in(width: float, size: float = TEXT_SIZE) -> int:
    return max(int(width / text_width("x", size)), 1)


def shifted(shapes: Sequence[Shape], right: float, down: float) -> list[Shape]:
    def move(point: Point) -> Point:
        return point[0] + right, point[1] + down

    return [
        shape._replace(points=tuple(map(move, shape.points)))
        if isinstance(shape, Arrow)
        else shape._replace(centre=move(shape.centre))
        for shape in shapes
    ]


def stack(scenes: Sequence[Scene], gap: float = 0.0) -> Scene:
    """One below the other, centred."""
    width, top, shapes = max((scene.width for scene in scenes), default=0.0), 0.0, []
    for scene in scenes:
        shapes += shifted(scene.shapes, (width - scene.width) / 2, top)
        top += scene.height + gap
    return Scene(width, max(top - gap, 0.0), shapes)


def line_up(scenes: Sequence[Scene], gap: float = 0.0) -> Scene:
    """Side by side, with their tops level."""
    left, shapes = 0.0, []
    for scene in scenes:
        shapes += shifted(scene.shapes, left, 0.0)
        left += scene.width + gap
    return Scene(max(left - gap, 0.0), max((scene.height for scene in scenes), default=0.0), shapes)


def padded(scene: Scene, margin: float) -> Scene:
    shapes = shifted(scene.shapes, margin, margin)
    return Scene(scene.width + 2 * margin, scene.height + 2 * margin, shapes)


def words(text: str, size: float = TEXT_SIZE, colour: str = INK) -> Scene:
    """One line of text."""
    width, height = text_width(text, size), size * LINE_HEIGHT
    return Scene(width, height, [Label((width / 2, height / 2), text, size, colour)])


def paragraph(text: str, width: float, size: float = TEXT_SIZE, colour: str = INK) -> Scene:
    """Text wrapped to a width, and cut short after a few lines."""
    lines = textwrap.wrap(text, characters_in(width, size), max_lines=_MAX_LINES, placeholder="…")
    return stack([words(line, size, colour) for line in lines])


def grid(panels: Sequence[Sequence[Scene]], n_columns: int, gap: float) -> Scene:
    """Framed panels in reading order. All have as many parts, which are level within a row."""
    width = max(part.width for panel in panels for part in panel)
    rows = []
    for first in range(0, len(panels), n_columns):
        row = panels[first : first + n_columns]
        heights = [max(part.height for part in parts) for parts in zip(*row, strict=True)]
        framed = []
        for panel in row:
            parts = [
                Scene(width, height, shifted(part.shapes, (width - part.width) / 2, 0.0))
                for part, height in zip(panel, heights, strict=True)
            ]
            body = padded(stack(parts, gap), gap)
            frame = Box((body.width / 2, body.height / 2), body.width, body.height, WHITE, PALE)
            framed.append(body._replace(shapes=[frame, *body.shapes]))
        rows.append(line_up(framed, gap))
    return stack([row._replace(width=rows[0].width) for row in rows], gap)
