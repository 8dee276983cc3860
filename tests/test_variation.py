"""Random strings and DAGs, mutation and crossover."""

from collections import Counter

import numpy as np
import pytest
from rapidfuzz.distance import Levenshtein
from scipy.stats import chisquare

import isalsr_fast as isr
from tests.support import PAPER_LABELS, draw_strings, tokens_over, twin_of
from tests.twin.strings import tokenize

PARENTS, MATES = draw_strings(400, 1), draw_strings(400, 2)
CALLS = {
    "strings": lambda **options: isr.random_strings(30_000, **options),
    "dags": lambda **options: isr.keys(isr.random_dags(10_000, 8, 2, **options)).tolist(),
    "mutate": lambda **options: isr.mutate(PARENTS * 50, 2, **options),
    "crossover": lambda **options: isr.crossover(PARENTS * 50, MATES * 50, **options),
}


def assert_uniform(items, choices):
    counts = Counter(items)
    assert set(counts) == set(choices)
    assert chisquare(list(counts.values())).pvalue > 1e-4


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_only_the_seed_decides(call):
    assert call(seed=1, workers=1) == call(seed=1, workers=3) != call(seed=2)
    assert call() != call()
    rng = np.random.default_rng(0)
    assert call(seed=np.random.default_rng(0)) == call(seed=rng) != call(seed=rng)


def test_random_strings_are_uniform_in_length_and_token():
    rows = [tokenize(string) for string in isr.random_strings(5000, seed=0)]
    assert_uniform(map(len, rows), range(1, 21))
    assert_uniform((token for row in rows for token in row), tokens_over(PAPER_LABELS))


def test_a_random_string_does_not_depend_on_the_count():
    assert isr.random_strings(10, seed=3) == isr.random_strings(500, seed=3)[:10]


def test_random_dags_follow_the_recipe():
    dags = isr.random_dags(3000, 5, 2, seed=0)
    twins = [twin_of(dags, row) for row in range(len(dags))]
    last = [(dag.labels[6], dag.inputs(6)) for dag in twins]
    unary = [(label, *inputs) for label, inputs in last if len(inputs) == 1]
    binary = [(label, *inputs) for label, inputs in last if len(inputs) != 1]
    assert len(unary) / len(last) == pytest.approx(0.6, abs=0.03)
    assert_uniform(unary, [(label, source) for label in "scela" for source in range(6)])
    pairs = [(a, b) for a in range(6) for b in range(6) if a != b]
    assert_uniform(binary, [(label, *pair) for label in "+*-/" for pair in pairs])


def test_random_dags_take_a_size_for_each_row_and_constants():
    dags = isr.random_dags(3, [0, 4, 9], 1, labels=["add", "const"], seed=0)
    assert dags.labels.lengths.tolist() == [0, 4, 9]
    assert dags.constants.lengths.tolist() == [bytes(row).count(b"k") for row in dags.labels]


@pytest.mark.parametrize("edits", [0, 1, 3])
def test_a_mutant_is_within_its_edits_of_the_parent(edits):
    children = isr.mutate(PARENTS, edits, seed=0)
    distances = set(map(Levenshtein.distance, map(tokenize, PARENTS), map(tokenize, children)))
    assert max(distances) == edits
    assert edits != 1 or distances == {1}
    assert isr.decode(children, 2).valid.all()


@pytest.mark.parametrize(("insert", "delete", "growth"), [(1, 0, 1), (0, 1, -1), (0, 0, 0)])
def test_the_shares_choose_the_edit(insert, delete, growth):
    children = isr.mutate(PARENTS, insert_share=insert, delete_share=delete, seed=0)
    pairs = zip(PARENTS, children, strict=True)
    assert {len(tokenize(child)) - len(tokenize(parent)) for parent, child in pairs} == {growth}


def test_mutation_keeps_to_its_labels_and_its_limit():
    children = isr.mutate([""] * 500, 30, labels=["sin"], insert_share=0.6, max_tokens=4, seed=0)
    assert max(len(tokenize(child)) for child in children) == 4
    assert {token for child in children for token in tokenize(child)} == set(tokens_over("s"))


@pytest.mark.parametrize("points", [1, 2])
def test_crossover_makes_every_splice_and_nothing_else(points):
    def pieces(row):
        ends = range(len(row) + 1)
        return [(i, j) for i in ends for j in ends if i <= j and (points == 2 or j == len(row))]

    a, b = ["V+", "N", "vs"], ["C", "Vc"]
    expected = {"".join(a[:i] + b[k:m] + a[j:]) for i, j in pieces(a) for k, m in pieces(b)}
    assert set(isr.crossover(["V+Nvs"] * 3000, ["CVc"] * 3000, points, seed=0)) == expected


def test_crossover_cuts_long_children_off():
    whole, cut = (isr.crossover(PARENTS, MATES, 2, max_tokens=most, seed=0) for most in (None, 5))
    assert [tokenize(child)[:5] for child in whole] == [tokenize(child) for child in cut]


def test_bad_parents_are_named_or_masked():
    with pytest.raises(isr.RowError, match=r"row 1, position 2.*\(in b\)"):
        isr.crossover(["V+", "V+"], ["V+", "V+?"])
    rows = ["V+", "V", None]
    for children in isr.mutate(rows, errors="mask"), isr.crossover(["N"] * 3, rows, errors="mask"):
        assert [child is None for child in children] == [False, True, True]


def test_no_rows_give_no_rows():
    assert isr.mutate([]) == isr.crossover([], []) == isr.random_strings(0) == []
    assert len(isr.random_dags(0, 3, 1)) == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: isr.random_strings(-1), "count"),
        (lambda: isr.random_strings(1, 2, min_tokens=3), "max_tokens"),
        (lambda: isr.random_strings(1, labels=["sine"]), "'sine'"),
        (lambda: isr.random_strings(1, seed=1.5), "seed"),
        (lambda: isr.random_dags(2, [1], 1), "one for each"),
        (lambda: isr.random_dags(2, 3, 1, labels="+"), "unary"),
        (lambda: isr.mutate("V+", insert_share=0.8), "add up"),
        (lambda: isr.crossover(["V+"], ["V+", "N"]), "1 rows, but b has 2"),
        (lambda: isr.crossover("V+", "V+", 3), "points"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(isr.InputError, match=message):
        call()


@pytest.mark.parametrize(("labels", "meant"), [("mul", r"\['mul'\]"), ("ieee", "OperatorSet")])
def test_a_name_is_not_taken_for_its_letters(labels, meant):
    with pytest.raises(isr.InputError, match=f"letter by letter. Pass {meant}"):
        isr.random_strings(1, labels=labels)
