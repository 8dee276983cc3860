"""The record of a workspace: its one candidate, and all that passes to and from the kernels."""

import numpy as np

from isalsr_fast._kernels.base.jit import record
from isalsr_fast._kernels.base.limits import EDGE_ROOM, MAX_CHARS, NODE_ROOM
from isalsr_fast._kernels.formulas.output import REPORT
from isalsr_fast._kernels.formulas.recipe import MAX_PARTS
from isalsr_fast._kernels.search.prepared_calls import PREPARED_CALL

# The requests that `perform` takes, and what its two numbers say for each.
LOAD_FORMULA = 0  # the bytes of `text`
LOAD_STRING = 1  # those, and how many constants are `given`
LOAD_PREFIX = 2  # how many `opcodes`, and how many constants are `given`
KEY = 3  # which constants count by value
SIMPLIFY = 4  # whether for fitting
SCORE, FIT, EVALUATE = 5, 6, 7
INSPECT = 8  # gives the status, if the caller may read the candidate
BY_SHAPE, BY_VALUE, BY_FIXED_VALUE = range(3)

# The prepared calls. Each runs a batch kernel on the candidate, as a batch of one row.
N_CALLS = 13
PARSE, DECODE, READ_OPCODES, NUMBER, NUMBER_WITH_CORES, REDUCE, REDUCE_FOR_FITTING = range(7)
SUM_ERRORS, FINISH_SCORE, SUM_SQUARES, FINISH_LOSS, DESCEND, PREDICT = range(7, N_CALLS)
# An answer below 0 is ~need: a call that Python must prepare first, or one of these misuses.
NOTHING_LOADED, OTHER_THREAD = N_CALLS, N_CALLS + 1

# Statuses beyond those of the batch kernels.
EMPTY_DESK = 128
TOO_MANY_FREE = 129

# Flags are bytes, since Numba has no array of bool in a record.
DESK = record(
    lock=(np.uint8, 1),  # held during a request
    entry=np.int64,  # the address of `perform`
    text_entry=np.int64,  # that of `write_text`
    calls=(PREPARED_CALL, N_CALLS),
    loader=np.uint64,  # the thread that loaded the candidate
    former_loader=np.uint64,  # the last other thread that loaded one
    n_vars=np.int64,
    n_samples=np.int64,
    worst=np.float64,  # the score of a bad candidate
    parser_output=np.int64,  # the addresses of two OUTPUT records
    reader_output=np.int64,
    values=np.int64,  # the address of room for the value at each sample
    # A batch's offsets, for one row: 0 and a length. The length may be more than the room.
    text_offsets=(np.int64, 2),
    opcode_offsets=(np.int64, 2),
    given_offsets=(np.int64, 2),
    node_offsets=(np.int64, 2),
    edge_offsets=(np.int64, 2),
    constant_offsets=(np.int64, 2),
    status=np.int64,  # of the candidate
    # What kernels write.
    report=REPORT,
    reduction=(np.int64, 4),  # the simplifier's report
    numbering_code=(np.uint8, 1),
    converged=(np.uint8, 1),
    key=(np.uint64, 2),
    score=(np.float64, 1),
    # The candidate.
    labels=(np.uint8, NODE_ROOM),
    edges=(np.int32, (EDGE_ROOM, 2)),
    constants=(np.float64, NODE_ROOM),
    fixed=(np.uint8, NODE_ROOM),
    # By constant, for one request: the values that count in a key, or the free ones when fitted.
    numbers=(np.float64, NODE_ROOM),
    chosen=(np.uint8, NODE_ROOM),
    # What a load reads.
    text=(np.uint8, MAX_CHARS),
    opcodes=(np.int64, MAX_PARTS),
    given=(np.float64, MAX_PARTS),
)
