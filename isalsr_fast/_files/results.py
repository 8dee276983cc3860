"""The columns that we add to a table."""

from collections.abc import Collection, Sequence

import numpy as np

from isalsr_fast._base.ragged import offsets_of
from isalsr_fast._base.text_columns import Strings, make_text, wrap_strings
from isalsr_fast._files.table import distinct_names, find_columns
from isalsr_fast._kernels.base.jit import Array

STRING, CONSTANTS, FIXED, EXACT, KEY = "string", "constants", "fixed", "exact", "key"
FORMULA, LATEX, COUNT, ERROR = "formula", "latex", "count", "error"
ENCODING_COLUMNS = (STRING, CONSTANTS, FIXED, EXACT, KEY)
MOVED = "input_"  # before the name of an input column that gives way to one of ours

_KEY_DIGITS = 32


def spell_keys(keys: Array) -> Strings:
    """32 hex digits for each key, first word first; None for the zero key of a bad row."""
    digits = np.frombuffer(keys.astype(">u8").tobytes().hex().encode(), np.uint8)
    offsets = offsets_of(np.full(len(keys), _KEY_DIGITS))
    return wrap_strings(
        make_text(digits, offsets[:-1], offsets[1:], np.logical_not(keys.any(axis=1)))
    )


def is_ours(names: Sequence[str]) -> bool:
    """Whether a table with these columns is the output of an earlier run."""
    return all(find_columns(names, [name]) for name in ENCODING_COLUMNS)


def pass_through(names: Sequence[str], added: Collection[str]) -> dict[str, str]:
    """The name in the output of each input column that is kept.

    An earlier run's encoding gives way to the new one. Any other column whose name we need
    is kept under the name input_NAME.
    """
    replaced = find_columns(names, {*ENCODING_COLUMNS, ERROR} & {*added}) if is_ours(names) else []
    kept, clashing = [name for name in names if name not in replaced], find_columns(names, added)
    free = [name for name in kept if name not in clashing]
    moved = [name for name in kept if name in clashing]
    renamed = distinct_names([*free, *(MOVED + name.lower() for name in moved)])
    new_names = dict(zip(free + moved, renamed, strict=True))
    return {name: new_names[name] for name in kept}
