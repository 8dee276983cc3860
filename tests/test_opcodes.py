"""`from_opcodes` builds what `parse` builds."""

import random

import numpy as np
import pandas as pd
import polars as pl
import pytest

import isalsr_fast as isr
from tests.formulas import PARAMETERS, VARIABLES, as_calls, draw_tree, keys_of, refusal

TABLE = ["add", "mul", "sin", "x", "y", "const", None, "pow"]
ROWS, CONSTANTS = [[0, 1, 5, 3, 2, 4], [2, 3]], [[2.5], []]
COMMANDS = {-1: "int", 0: "var", 1: "const", 2: "add", 3: "div", 4: "sin", 5: "abspow"}


def keys_from(opcodes, table=TABLE, order="prefix", **options):
    dags = isr.from_opcodes(opcodes, table, order, **{"variables": VARIABLES} | options)
    return [tuple(key) for key in isr.keys(dags).tolist()]


def entries_of(tree, order):
    if isinstance(tree, str):
        return [tree]
    operands = [entry for operand in tree[1:] for entry in entries_of(operand, order)]
    head = (tree[0], len(tree) - 1)
    return [head, *operands] if order == "prefix" else [*operands, head]


@pytest.mark.parametrize("operators", ["ieee", "deap"])
@pytest.mark.parametrize("tie_constants", [False, True])
@pytest.mark.parametrize("order", ["prefix", "postfix"])
def test_rows_give_the_columns_that_their_text_gives(order, tie_constants, operators):
    rng, opcodes = random.Random(order), {}
    trees = [draw_tree(rng, 4, [*VARIABLES, "1", "pi", "2.0", "1.0", "-0.5"]) for _ in range(400)]
    entries = [entries_of(tree, order) for tree in trees]
    rows = [[opcodes.setdefault(entry, len(opcodes)) for entry in row] for row in entries]
    constants = [[float(entry) for entry in row if "." in entry] for row in entries]
    table = [1 if entry == "1" else "const" if "." in entry else entry for entry in opcodes]
    options = {"variables": VARIABLES, "operators": operators, "tie_constants": tie_constants}
    ours = isr.from_opcodes(rows, table, order, constants=constants, **options)
    parsed = isr.parse([*map(as_calls, trees)], **options)
    for column in "labels", "edges", "constants":
        assert getattr(ours, column).tolist() == getattr(parsed, column).tolist()


def test_commands_with_shared_results_give_the_keys_of_their_text():
    rng, rows, formulas = random.Random(2), [], []
    table = ["var", "const", "add", "mul", "sub", "div", "pow", "min", "neg", "sin"]
    for _ in range(1000):
        row, texts = [(0, 0, 0), (0, 2, 9), (1, 0, 0), (1, 1, -1)], ["x", "z", "a", "b"]
        for _ in range(rng.randint(1, 8)):
            opcode, a, b = rng.randrange(2, 10), *rng.choices(range(len(row))[-4:], k=2)
            row.append((opcode, a, b))
            operands = texts[a] if table[opcode] in ("neg", "sin") else f"{texts[a]}, {texts[b]}"
            texts.append(f"{table[opcode]}({operands})")
        rows.append(np.array(row))
        formulas.append(texts[-1])
    ours = keys_from(rows, table, "commands", constants=[list(PARAMETERS.values())] * len(rows))
    assert ours == keys_of(formulas, parameters=PARAMETERS)


def test_commands_that_are_not_needed_are_never_read():
    row = [(99, 0, 0), (0, 1, 1), (4, 7, 7), (-1, 1, 1), (1, -1, -1), (3, 3, 1), (5, 1, 5)]
    assert keys_from([row], COMMANDS, "commands") == keys_of("abs(y)^(1/y)")


def test_a_sum_that_doubles_past_the_limits_is_refused():
    rows = [[(0, 0, 0), *((2, at, at) for at in range(count))] for count in (16, 17, 200)]
    dags = isr.from_opcodes(rows, COMMANDS, "commands", n_vars=1, errors="mask")
    assert (dags.valid.tolist(), len(dags.labels[0])) == ([True, False, False], 2**16)


@pytest.mark.parametrize(
    ("opcodes", "options"),
    [
        (ROWS, {}),
        ([np.array(row, np.uint8) for row in ROWS], {}),
        (iter(ROWS), {}),
        (np.array([ROWS[0], [6, 2, 6, 3, 6, 6]], np.int16), {}),
        (np.concatenate(ROWS), {"offsets": [0, 6, 8]}),
        (isr.Ragged(np.concatenate(ROWS), [0, 6, 8]), {"constants": isr.Ragged([2.5], [0, 1, 1])}),
    ],
)
def test_containers(opcodes, options):
    assert keys_from(opcodes, **{"constants": CONSTANTS} | options) == keys_of(
        ["2.5*x + sin(y)", "sin(x)"]
    )


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_a_data_frame_is_read_by_rows(frame):
    opcodes = frame({"a": [0, 1], "b": [3, 4], "c": [5, 5]})
    assert keys_from(opcodes, constants=frame({"k": [2.5, 3.5]})) == keys_of(["x + 2.5", "y*3.5"])


def test_a_series_is_a_table_by_its_index():
    assert keys_from([2, 1, 0], pd.Series({1: "x", 0: "y", 2: "sub"})) == keys_of("x - y")


def test_one_flat_row_and_no_rows():
    assert keys_from([1, 5, 3], constants=[2.5]) == keys_of("2.5*x")
    assert keys_from([(0, 1, 0), (4, 0, 0)], COMMANDS, "commands") == keys_of("sin(y)")
    assert keys_from([]) == keys_from([], COMMANDS, "commands") == []


def test_the_table_can_count_the_variables():
    dags = isr.from_opcodes([[7, -3]], {7: "sin", -3: ("var", 1)})
    assert isr.evaluate(dags, [[9.0, 0.0, 9.0]]).item() == 0


def test_a_table_without_variables_joins_any_batch():
    joined = isr.DagBatch.concatenate([isr.from_opcodes([[0]], [2.5]), isr.parse("y")])
    assert (isr.to_infix(joined), joined.variables) == (["2.5", "y"], ("y",))


def test_tables_that_compare_equal_keep_their_own_meanings():
    for number in 1, 1.0, 0.0, -0.0:
        assert keys_from([0, 1, 2], ["div", number, "x"]) == keys_of(f"{number}/x")
    assert keys_from([0, 1], [["sin", 1], ["var", 1]]) == keys_of("sin(y)")


@pytest.mark.parametrize(
    ("fixed", "flags"),
    [
        (None, [False, True]),
        (False, [False, False]),
        (np.True_, [True, True]),
        ([[True, False]], [True, False]),
    ],
)
def test_fixed_flags(fixed, flags):
    options = {"constants": [[3, 2]], "fixed": fixed, "variables": VARIABLES}
    assert isr.from_opcodes([[1, 5, 7, 3, 5]], TABLE, **options).fixed.tolist() == [flags]


@pytest.mark.parametrize(
    ("order", "row", "position", "words"),
    [
        ("prefix", [], None, "the row is empty"),
        ("prefix", [2, 8], 1, "opcode 8 is not in the table"),
        ("prefix", [2, 0, 3], 1, "opcode 0 ('add') has 1 of its 2 operands"),
        ("prefix", [3, 2], 1, "is the order really prefix?"),
        ("prefix", [0, 5, 5], None, "takes 2 constants, but constants gives 0"),
        ("postfix", [3, 0], 1, "has 1 of its 2 operands"),
        ("postfix", [3, 4], None, "2 expressions with no operator"),
        ("commands", [(0, 0, 0), (2, 0, 1)], 1, "not an earlier command"),
        ("commands", [(0, 3, 0)], 0, "a variable that is not among the 3"),
        ("commands", [(1, -1, -1)], 0, "a constant that is not among the row's 0"),
    ],
)
def test_bad_rows(order, row, position, words):
    table, good = (COMMANDS, [(0, 0, 0)]) if order == "commands" else (TABLE, [3])
    error = refusal(keys_from, [good, row], table, order)
    assert (error.row, error.position) == (1, position)
    assert words in error.cause
    assert keys_from([row, good], table, order, errors="mask") == [(0, 0), *keys_of("x")]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"order": "infix"}, "order must be one of"),
        ({"variables": "x,y"}, "takes a list"),
        ({"table": "add"}, "a list or a dict"),
        ({"table": ["sinn"]}, "did you mean 'sin'"),
        ({"table": [("sin", 2)]}, "number of operands must be at most 1"),
        ({"table": [("var", 3)]}, "index must be at most 2"),
        ({"table": ["const", ("const", 0)]}, "not both"),
        ({"table": ["exp"], "variables": ["exp"]}, "a variable has this name too"),
        ({"table": {"a": "sin"}}, "must be a whole number"),
        ({"opcodes": [[3.5]]}, "whole numbers"),
        ({"opcodes": 3}, "one sequence for each row"),
        ({"opcodes": [3, 3], "offsets": [0, 3]}, "offsets must rise"),
        ({"constants": [[], []]}, "constants has 2 rows, but opcodes has 1"),
        ({"constants": {0: [2.5]}}, "got dict"),
        ({"opcodes": np.ma.masked_equal([[2, 3]], 3)}, "masked values"),
        ({"constants": [["a"]]}, "real numbers"),
        ({"constants": [[1.0]], "fixed": [[True, True]]}, "fixed gives 2 flags"),
    ],
)
def test_bad_arguments(options, words):
    with pytest.raises(isr.InputError, match=words):
        keys_from(**{"opcodes": [[3]]} | options)
