"""Pictures of DAGs, traces and edits. They need matplotlib: pip install 'isalsr-fast[plot]'.

Each call returns a matplotlib figure: a new one of the picture's size, or that of `ax`.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from isalsr_fast._base.errors import InputError, check_flag
from isalsr_fast._base.ragged import select_rows
from isalsr_fast._dags.decoding import DagsLike
from isalsr_fast._dags.one_row import as_one_row
from isalsr_fast._explore.edits import EditPath, Neighbourhood
from isalsr_fast._explore.pictures import panels
from isalsr_fast._explore.pictures.fronts import draw_front
from isalsr_fast._explore.pictures.rendering import render
from isalsr_fast._explore.traces import Trace
from isalsr_fast._formulas.printing import to_infix

__all__ = ["dag", "edit_path", "front", "neighbourhood", "trace"]


def _check_type(value: object, expected: type, makers: str) -> None:
    if not isinstance(value, expected):
        raise InputError(f"expected the result of {makers}, not {type(value).__name__}")


def _choose(chosen: slice | Sequence[int] | None, count: int, option: str) -> list[int]:
    try:
        return select_rows(slice(None) if chosen is None else chosen, count).tolist()
    except (IndexError, TypeError):
        raise InputError(
            f"there are {count:,} {option}, counted from 0, so {option}= cannot be {chosen!r:.60}"
        ) from None


def dag(
    dag: DagsLike, *, n_vars: int | None = None, all_edges: bool = False, ax: Any = None
) -> Any:
    """Draw one DAG in layers, over its formula. The operands of `-`, `/` and `^` are numbered.

    Parameters
    ----------
    dag : DagBatch or str
        A batch of one row, or a string together with `n_vars`.
    n_vars : int, optional
        The number of variables that strings start from.
    all_edges : bool
        Also draw what carries no value: unused variables, and, dotted, the edges into constants
        and variables.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure of the picture's size.

    Returns
    -------
    matplotlib.figure.Figure
        The new figure, or that of `ax`.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> isr.plot.dag(isr.parse("sin(x) / y")).savefig("dag.png")
    """
    return render(panels.dag_scene(as_one_row(dag, n_vars), check_flag("all_edges", all_edges)), ax)


def trace(trace: Trace, steps: slice | Sequence[int] | None = None, *, ax: Any = None) -> Any:
    """Draw a panel for each step of a trace. What D2S has yet to write is dashed.

    Parameters
    ----------
    trace : Trace
        The result of `trace_decode` or `trace_encode`.
    steps : slice or list of int, optional
        The steps to draw, at most 64. By default, all.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure of the picture's size.

    Returns
    -------
    matplotlib.figure.Figure
        The new figure, or that of `ax`.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> isr.plot.trace(isr.trace_decode("VsVc", 1), steps=[0, -1]).savefig("trace.png")
    """
    _check_type(trace, Trace, "trace_decode or trace_encode")
    return render(panels.trace_scene(trace, _choose(steps, len(trace), "steps")), ax)


def edit_path(path: EditPath, steps: slice | Sequence[int] | None = None, *, ax: Any = None) -> Any:
    """Draw a panel for each string of an edit path.

    Parameters
    ----------
    path : EditPath
        The result of `isalsr_fast.edit_path`.
    steps : slice or list of int, optional
        The strings to draw, at most 64. By default, all.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure of the picture's size.

    Returns
    -------
    matplotlib.figure.Figure
        The new figure, or that of `ax`.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> isr.plot.edit_path(isr.edit_path("Vs", "Vc", n_vars=1)).savefig("path.png")
    """
    _check_type(path, EditPath, "edit_path")
    return render(panels.path_scene(path, _choose(steps, len(path.strings), "steps")), ax)


def neighbourhood(
    neighbourhood: Neighbourhood, classes: slice | Sequence[int] | None = None, *, ax: Any = None
) -> Any:
    """Draw a panel for each class of a neighbourhood.

    Parameters
    ----------
    neighbourhood : Neighbourhood
        The result of `isalsr_fast.neighbourhood`.
    classes : slice or list of int, optional
        The classes to draw, at most 64. By default, the nearest ones.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure of the picture's size.

    Returns
    -------
    matplotlib.figure.Figure
        The new figure, or that of `ax`.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> near = isr.neighbourhood("Vs", "sc", n_vars=1)
    >>> isr.plot.neighbourhood(near).savefig("near.png")
    """
    _check_type(neighbourhood, Neighbourhood, "neighbourhood")
    if classes is None:
        classes = np.argsort(neighbourhood.distances, kind="stable")[: panels.MAX_PANELS].tolist()
    chosen = _choose(classes, len(neighbourhood.canonical), "classes")
    return render(panels.neighbourhood_scene(neighbourhood, chosen), ax)


def front(model: Any, *, ax: Any = None) -> Any:
    """Draw a search's error against the size of its formulas, and mark the chosen one.

    Parameters
    ----------
    model : SymbolicRegressor
        A fitted one.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The new figure, or that of `ax`.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> model = isr.interop.sklearn.SymbolicRegressor(max_evaluations=500, random_state=0)
    >>> isr.plot.front(model.fit([[1], [2], [3], [5]], [1, 4, 9, 25])).savefig("front.png")
    """
    if not hasattr(model, "front_"):
        raise InputError(f"expected a fitted SymbolicRegressor, not {model!r:.60}")
    sizes, losses, _ = zip(*model.front_, strict=True)
    chosen = sizes.index(model.size_)
    return draw_front(sizes, losses, chosen, to_infix(model.dags_[chosen], digits=3)[0], ax)
