"""How a batch looks in a notebook."""

from html import escape

from isalsr_fast._dags.batch import DagBatch, faults_of
from isalsr_fast._formulas.printing import to_infix

_ROWS_SHOWN = 20
_MAX_LENGTH = 2_000
_DIGITS = 6
_LEFT = 'style="text-align: left"'
# Keeps MathJax off a name with a dollar sign in it.
_PLAIN = 'class="tex2jax_ignore mathjax_ignore"'


def batch_html(dags: DagBatch) -> str | None:
    """A table of the first rows as formulas; None for an empty batch, which shows as text."""
    if not len(dags):
        return None
    shown = dags[:_ROWS_SHOWN]
    formulas = to_infix(shown, digits=_DIGITS, max_length=_MAX_LENGTH, errors="mask")

    def cell(row: int) -> str:
        if not shown.valid[row]:
            return f"<em>masked: {escape(faults_of(shown)[row].cause)}</em>"
        if formulas[row] is None:
            return f"<em>{len(shown.labels[row]):,} nodes: too long to show</em>"
        return f"<code>{escape(formulas[row])}</code>"

    rows = [f"<tr><th>{row}</th><td {_LEFT}>{cell(row)}</td></tr>" for row in range(len(shown))]
    if len(dags) > len(shown):
        rows.append(f"<tr><th>...</th><td {_LEFT}>{len(dags) - len(shown):,} more</td></tr>")
    heading = escape(repr(dags).partition("\n")[0])
    return f"<div {_PLAIN}><p>{heading}</p><table>{''.join(rows)}</table></div>"
