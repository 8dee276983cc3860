"""The size limits of one row. Scratch records are laid out for them."""

MAX_VARS = 10_000
MAX_NODES = 100_000  # variables included
MAX_EDGES = 400_000
MAX_CHARS = 16_000_000

# Room for an end offset, and an odd size that keeps a record's arrays off each other's cache sets.
NODE_ROOM = MAX_NODES + 24
# The normal form can add an edge for each constant.
EDGE_ROOM = MAX_EDGES + NODE_ROOM
