"""How a kernel's work on one row ended. `_base/errors.py` words each code."""

OK = 0
STOPPED = 1  # the caller was interrupted; the result is never read
MISSING = 2
UNKNOWN_CHARACTER = 3
NO_LABEL = 4
UNKNOWN_LABEL = 5
TOO_MANY_CHARS = 6
TOO_MANY_NODES = 7
TOO_MANY_EDGES = 8
TOO_TANGLED = 9
TOO_SYMMETRIC = 10
STRING_TOO_LONG = 11
EDGE_OUT_OF_RANGE = 12
REPEATED_EDGE = 13
NO_INPUT = 14
CYCLE = 15
