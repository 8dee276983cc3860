"""The scratch record of the canonical numbering."""

import numpy as np

from isalsr_fast._kernels.base.jit import Record, inline, record
from isalsr_fast._kernels.base.limits import EDGE_ROOM, NODE_ROOM
from isalsr_fast._kernels.dags.graph import GRAPH

MAX_NUMBERING_WORK = 600_000_000  # visits to nodes and edges, for one row
SAVED_COLOUR_ROOM = 4_000_000
TALLY_ROOM = 1 << (4 * NODE_ROOM).bit_length()
# A node takes up to four words; an edge takes one at each end.
WORD_ROOM = 4 * NODE_ROOM + 2 * EDGE_ROOM

_NODES = (np.int32, NODE_ROOM)

# An edge between two nodes that are being refined.
ARC = record(source=np.int32, target=np.int32, salt=np.uint64)
# How many nodes have a colour. The entry is empty unless its stamp is the current one.
TALLY = record(colour=np.uint64, stamp=np.int64, count=np.int64)
# order[start:end], which splits into the segments first_child..first_child + n_children - 1.
SEGMENT = record(
    start=np.int32,
    end=np.int32,
    first_child=np.int32,
    n_children=np.int32,
    first_word=np.int32,
    end_word=np.int32,
)
# One level of the backtracking in a core.
LEVEL = record(
    cell=np.uint64,  # the colour whose nodes are tried
    chosen=np.int64,  # the one being tried, as an index into `members`
    twins=np.bool_,  # the cell's nodes are all twins, so one try is enough
    on_first_path=np.bool_,
    like_first=np.bool_,  # the traces so far equal those of the first leaf
    versus_best=np.int64,  # and this is their sign against those of the best leaf
    trace=np.uint64,
)
LEAF = record(
    depth=np.int64,
    chosen=_NODES,
    trace=(np.uint64, NODE_ROOM),
    order=_NODES,
    words=(np.uint32, WORD_ROOM),
)

NUMBERING = record(
    graph=GRAPH,
    work=np.int64,
    stamp=np.int64,
    n_arcs=np.int64,
    n_factors=np.int64,
    n_segments=np.int64,
    valued=(np.uint8, NODE_ROOM),  # 1 for a constant whose value counts
    value=(np.uint64, NODE_ROOM),  # its bits, and otherwise 0
    # The result: the nodes that are not variables, and each node's place among them.
    order=_NODES,
    rank=_NODES,
    factors=_NODES,  # their product is the order of the automorphism group
    colour=(np.uint64, NODE_ROOM),
    sorting_colours=(np.uint64, NODE_ROOM),
    arcs=(ARC, EDGE_ROOM),
    tally=(TALLY, TALLY_ROOM),
    tally_of=_NODES,
    segments=(SEGMENT, 2 * NODE_ROOM),
    component=_NODES,
    queue=_NODES,
    spare=_NODES,
    words=(np.uint32, WORD_ROOM),
    spare_words=(np.uint32, WORD_ROOM),
    # For cores only.
    members=_NODES,
    member_index=_NODES,
    topological_place=_NODES,
    orbit=_NODES,
    levels=(LEVEL, NODE_ROOM),
    saved_colours=(np.uint64, SAVED_COLOUR_ROOM),
    first_leaf=LEAF,
    best_leaf=LEAF,
)


@inline
def add_factor(state: Record, factor: int) -> None:
    state.factors[state.n_factors] = factor
    state.n_factors += factor > 1
