"""Why a formula or a row of opcodes was refused, beyond the codes of `status.py`."""

TOO_MANY_PARTS = 32
TOO_MANY_NAMES = 33
NOT_IN_SET = 34  # detail: the label
NO_OPERAND = 35
NO_OPERATOR = 36
UNKNOWN_FUNCTION = 37
UNKNOWN_NAME = 38
BAD_QUOTE = 39
ARGUMENT_COUNT = 40  # detail: how many were given
UNCLOSED = 41
UNOPENED = 42
STRAY_COMMA = 43
UNKNOWN_OPCODE = 44
LEFT_OVER = 45
CONSTANT_COUNT = 46  # detail: how many the row reads
BAD_REFERENCE = 47  # detail: the kind of thing that it should have named
NO_VALUE = 48  # detail: which parameter
UNKNOWN_MEMBER = 49  # of a module
BAD_INDEX = 50
CHAINED = 51  # a < b < c
NO_CONDITION = 52  # beside & or |
NO_PAIRS = 53  # in Piecewise
MIXED_SEPARATORS = 54  # commas and semicolons, as in max(0,5; x)
