"""Draws a scene with matplotlib."""

from itertools import pairwise
from typing import Any

from isalsr_fast._base.errors import InputError, import_extra
from isalsr_fast._explore.pictures.scenes import Arrow, Box, Label, Scene, padded

_POINTS_PER_INCH = 72
_MAX_SIDE = 60 * _POINTS_PER_INCH  # a larger scene is scaled down
_MAX_ENLARGEMENT = 1.5
_DPI = 144
_MARGIN = 8.0
_LINE_WIDTH = 0.9
_CORNER = 5.0
_HEAD_LENGTH, _HEAD_HALF_WIDTH = 6.0, 2.6
_FONT = "DejaVu Sans Mono"  # comes with matplotlib, and scenes know its widths


def _matplotlib(module: str) -> Any:
    return import_extra(f"matplotlib.{module}", "plot")


def _draw_box(ax: Any, box: Box, style: dict[str, Any]) -> None:
    corner = box.centre[0] - box.width / 2, box.centre[1] - box.height / 2
    patch = _matplotlib("patches").FancyBboxPatch(
        corner, box.width, box.height, f"round,pad=0,rounding_size={_CORNER}", **style
    )
    patch.set(facecolor=box.fill, edgecolor=box.outline, linestyle=box.line)
    ax.add_artist(patch)


def _draw_arrow(ax: Any, arrow: Arrow, style: dict[str, Any]) -> None:
    patches, path = _matplotlib("patches"), _matplotlib("path").Path
    x, y = arrow.points[-1]
    base = y + _HEAD_LENGTH
    vertices = [arrow.points[0]]
    for (x0, y0), (x1, y1) in pairwise([*arrow.points[:-1], (x, base)]):
        vertices += [(x0, (y0 + y1) / 2), (x1, (y0 + y1) / 2), (x1, y1)]
    curve = path(vertices, [path.MOVETO] + [path.CURVE4] * (len(vertices) - 1))
    line = patches.PathPatch(curve, fill=False, color=arrow.colour, linestyle=arrow.line, **style)
    head = [(x, y), (x - _HEAD_HALF_WIDTH, base), (x + _HEAD_HALF_WIDTH, base)]
    ax.add_artist(line)
    ax.add_artist(patches.Polygon(head, facecolor=arrow.colour, edgecolor="none", **style))


def _draw_label(ax: Any, label: Label, scale: float, depth: int) -> None:
    ax.text(
        *label.centre,
        label.text,
        color=label.colour,
        fontsize=label.size * scale,
        family=_FONT,
        horizontalalignment="center",
        verticalalignment="center_baseline",
        parse_math=False,  # names are users' text
        usetex=False,
        zorder=depth,
    )


def _new_axes(scene: Scene, on_screen: bool) -> Any:
    scale = min(1.0, _MAX_SIDE / max(scene.width, scene.height)) / _POINTS_PER_INCH
    make = _matplotlib("pyplot").figure if on_screen else _matplotlib("figure").Figure
    figure = make(figsize=(scene.width * scale, scene.height * scale), dpi=_DPI, layout="none")
    return figure.add_axes((0, 0, 1, 1))


def render(scene: Scene, ax: Any = None, on_screen: bool = True) -> Any:
    """Fit the scene into `ax`, or into a new figure of its own size. Returns the figure.

    A figure that is not `on_screen` is unknown to pyplot, so any thread may make it.
    """
    scene = padded(scene, _MARGIN)
    ax = _new_axes(scene, on_screen) if ax is None else ax
    if not isinstance(ax, _matplotlib("axes").Axes):
        raise InputError(f"ax must be one matplotlib Axes, not {type(ax).__name__}")
    width, height = ax.bbox.size * _POINTS_PER_INCH / ax.figure.dpi
    scale = min(width / scene.width, height / scene.height, _MAX_ENLARGEMENT)
    x, y = scene.width / 2, scene.height / 2
    ax.set_xlim(x - width / scale / 2, x + width / scale / 2)
    ax.set_ylim(y + height / scale / 2, y - height / scale / 2)
    ax.set_axis_off()
    for depth, shape in enumerate(scene.shapes):
        style = {"linewidth": _LINE_WIDTH * scale, "zorder": depth}
        if isinstance(shape, Box):
            _draw_box(ax, shape, style)
        elif isinstance(shape, Arrow):
            _draw_arrow(ax, shape, style)
        elif shape.text:
            _draw_label(ax, shape, scale, depth)
    return ax.figure
