"""Remembers columns such as sin(2.5 x), which the rows of a population share by descent.

A column is one built-in function of one scaled variable, at every sample. It is computed by the
code that would compute it anyway, so no result depends on what is remembered.
"""

import numpy as np

from isalsr_fast._kernels.base.hashing import mix
from isalsr_fast._kernels.base.jit import Record, inline, record
from isalsr_fast._kernels.values.lanes import VECTOR_BYTES
from isalsr_fast._kernels.values.operations import NO_OPCODE

_MAX_COLUMNS = 256
_BYTES = 1 << 22  # about what a core can keep in the processor's caches
_HALF_WORD = 32
_NO_READER = -1
BUSY, FOUND, CLAIMED = 0, 1, 2

MEMO = record(
    data=(np.uint8, _BYTES + VECTOR_BYTES),
    n_columns=np.int64,
    column_bytes=np.int64,
    first_address=np.int64,
    # By column.
    opcode=(np.uint8, _MAX_COLUMNS),
    variable=(np.uint32, _MAX_COLUMNS),
    scale=(np.uint64, _MAX_COLUMNS),  # its bits, which tell 0.0 from -0.0
    reader=(np.int64, _MAX_COLUMNS),  # the last row that took it
)


@inline
def forget(memo: Record, column_bytes: int) -> None:
    memo.column_bytes = column_bytes
    memo.n_columns = min(_MAX_COLUMNS, _BYTES // max(column_bytes, 1))
    memo.first_address = (np.int64(memo.data.ctypes.data) + VECTOR_BYTES - 1) & -VECTOR_BYTES
    for column in range(memo.n_columns):
        memo.opcode[column], memo.reader[column] = NO_OPCODE, _NO_READER


@inline
def take_column(
    memo: Record, row: int, opcode: int, variable: int, scale: float
) -> tuple[int, int]:
    """The state of the one place that this column can have, and its address.

    The caller fills a place that it has CLAIMED. One that holds another column of this row is BUSY.
    """
    bits = np.float64(scale).view(np.uint64)
    digest = mix(bits ^ np.uint64((variable << _HALF_WORD) + opcode))
    column = np.int64(digest >> np.uint64(_HALF_WORD)) * memo.n_columns >> _HALF_WORD
    address = memo.first_address + column * memo.column_bytes
    same = (memo.opcode[column] == opcode) & (memo.variable[column] == variable)
    same &= memo.scale[column] == bits
    if not same and memo.reader[column] == row:
        return BUSY, address
    memo.opcode[column], memo.variable[column], memo.scale[column] = opcode, variable, bits
    memo.reader[column] = row
    return FOUND if same else CLAIMED, address
