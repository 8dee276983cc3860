"""How a batch looks in a notebook."""

from html import escape

import numpy as np

from isalsr_fast._dags.parts import Parts, take_rows
from isalsr_fast._dags.text.infix import infix_notation
from isalsr_fast._dags.text.printer import print_parts

_ROWS_SHOWN = 20
_MAX_LENGTH = 2_000
_DIGITS = 6
_LEFT = 'style="text-align: left"'
# Keeps MathJax off a name with a dollar sign in it.
_PLAIN = 'class="tex2jax_ignore mathjax_ignore"'


def batch_html(parts: Parts, heading: str) -> str | None:
    """A table of the first rows as formulas; None for an empty batch, which shows as text."""
    n_rows = len(parts.labels)
    if not n_rows:
        return None
    shown = take_rows(parts, np.arange(min(n_rows, _ROWS_SHOWN)))
    formulas, too_long = print_parts(shown, infix_notation, _DIGITS, _MAX_LENGTH)

    def cell(row: int) -> str:
        if row in shown.faults:
            return f"<em>masked: {escape(shown.faults[row].cause)}</em>"
        if row in too_long:
            return f"<em>{len(shown.labels[row]):,} nodes: too long to show</em>"
        return f"<code>{escape(formulas[row])}</code>"

    rows = [f"<tr><th>{row}</th><td {_LEFT}>{cell(row)}</td></tr>" for row in range(len(formulas))]
    if n_rows > len(rows):
        rows.append(f"<tr><th>...</th><td {_LEFT}>{n_rows - len(rows):,} more</td></tr>")
    return f"<div {_PLAIN}><p>{escape(heading)}</p><table>{''.join(rows)}</table></div>"
