import math
from collections import Counter
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings

import isalsr_fast as isr
from isalsr_fast._explore import comparing
from tests.support import draw_strings, strings, twin_of
from tests.twin import nauty
from tests.twin import strings as twin
from tests.twin.edits import levenshtein

BAD = "V~"


def canonical(string, n_vars=2, method="pruned"):
    return twin.canonical(twin.s2d(string, n_vars), method)


def population(count, seed):
    """Short strings over few labels, so that classes repeat and distances tie."""
    return draw_strings(count, seed, "+s^", max_tokens=5)


def matrix_of(a, b, method="pruned"):
    a, b = ([canonical(string, method=method) for string in side] for side in (a, b))
    return np.array([[levenshtein(x, y) for y in b] for x in a])


@pytest.fixture(params=["one tile", "many tiles"])
def tiles(request, monkeypatch):
    if request.param == "many tiles":
        monkeypatch.setattr(comparing, "_TILE_ROWS", 3)
        monkeypatch.setattr(comparing, "_TILE_COLUMNS", 4)
        monkeypatch.setattr(comparing, "_NEAR_TILE_COLUMNS", 4)


@pytest.mark.parametrize("method", ["pruned", "exhaustive"])
def test_distance_is_levenshtein_on_the_twins_strings(tiles, method):
    a, b = population(30, 1), population(20, 2)
    found = isr.distance(a, b, n_vars=2, method=method)
    assert found.dtype == np.int32
    assert np.array_equal(found, matrix_of(a, b, method))


@pytest.mark.parametrize("method", ["pruned", "exhaustive", "fast"])
def test_distance_is_zero_exactly_for_nautys_classes(method):
    dags = isr.decode(population(150, 3), 2)
    classes = np.array(nauty.classes(nauty.certificate(twin_of(dags, i)) for i in range(150)))
    assert np.array_equal(isr.distance(dags, method=method) == 0, classes[:, None] == classes)


@pytest.mark.parametrize("length", [31, 32, 33, 64, 65, 200])
def test_long_strings(length):
    chains = ["Vs" + "NVs" * length, "Vc" + "NVs" * (length // 2) + "NVe" * 7]
    written = isr.canonicalize(chains, n_vars=1).strings
    assert isr.distance(chains, n_vars=1)[0, 1] == levenshtein(*written)


def test_results_do_not_depend_on_workers():
    dags = isr.random_dags(700, 6, 2, seed=0)
    assert np.array_equal(isr.distance(dags, workers=1), isr.distance(dags, workers=3))
    assert np.array_equal(isr.nearest(dags, k=3, workers=1), isr.nearest(dags, k=3, workers=3))
    assert isr.diversity(dags, workers=1).mean_distance == isr.diversity(dags).mean_distance


@pytest.mark.parametrize("k", [1, 4])
def test_nearest_skips_no_neighbour_among_strings_of_all_lengths(tiles, k):
    rows = draw_strings(260, 4, "+sk", max_tokens=70)
    a, b = isr.decode(rows[:90], 2), isr.decode(rows[60:] + rows[80:90] * 4, 2)
    matrix = isr.distance(a, b, method="fast")
    found = isr.nearest(a, b, k, method="fast")
    assert np.array_equal(found.index, np.argsort(matrix, kind="stable")[:, :k])
    assert np.array_equal(found.distance, np.sort(matrix)[:, :k])


def test_values_of_constants_do_not_count():
    assert isr.distance(isr.parse("2*x + 1"), isr.parse("5 + x*3")).tolist() == [[0]]


def test_variables_are_aligned_by_name():
    a, b = isr.parse(["sin(y)", "sin(x)"]), isr.parse("sin(y)")
    assert isr.distance(a, b).tolist() == [[0], [levenshtein("Vs", "pvs")]]
    assert isr.nearest(b, a).index.tolist() == [[0]]


@pytest.mark.parametrize("call", [isr.distance, isr.nearest, isr.edit_path])
def test_other_operator_sets_are_refused(call):
    with pytest.raises(isr.InputError, match="ieee"):
        call(isr.decode("Vs", 1), isr.decode("Vs", 1, operators="ieee"))


@pytest.mark.parametrize("call", [isr.distance, isr.nearest, isr.diversity])
def test_a_bad_row_is_named(call):
    with pytest.raises(isr.RowError, match="row 1, position 1"):
        call(["Vs", BAD], n_vars=1)


def test_masked_rows():
    dags = isr.decode(["Vs", BAD, "Vc"], 1, errors="mask")
    assert isr.distance(dags).tolist() == [[0, -1, 1], [-1, -1, -1], [1, -1, 0]]
    assert isr.distance(dags[1], dags[0]).tolist() == [[-1]]
    index, distance = isr.nearest(dags, k=2)
    assert index.tolist() == [[2, -1], [-1, -1], [0, -1]]
    assert distance.tolist() == [[1, -1], [-1, -1], [1, -1]]
    found = isr.diversity(dags)
    assert (found.n_rows, found.n_classes, found.mean_distance) == (2, 2, 1.0)
    assert np.array_equal(found.novelty, [1, np.nan, 1], equal_nan=True)


def test_empty_batches():
    assert isr.distance([], ["Vs"], n_vars=1).shape == (0, 1)
    assert isr.distance(["Vs"], [], n_vars=1).shape == (1, 0)
    assert isr.nearest([], ["Vs"], 2, n_vars=1).index.shape == (0, 2)
    assert isr.nearest("Vs", [], n_vars=1).index.tolist() == [[-1]]
    for rows in ([], ["Vs"]):
        found = isr.diversity(rows, n_vars=1)
        assert (found.n_rows, found.entropy) == (len(rows), 0)
        assert math.isnan(found.mean_distance)


def test_a_huge_result_is_refused():
    dags = isr.decode(["Vs"] * 40_000, 1)
    with pytest.raises(isr.InputError, match="use nearest"):
        isr.distance(dags)
    with pytest.raises(isr.InputError, match="a smaller k"):
        isr.nearest(dags, k=40_000)
    with pytest.raises(isr.InputError, match="k must be at least 1"):
        isr.nearest(dags, k=0)


@pytest.mark.parametrize("k", [1, 4])
@pytest.mark.parametrize("within", [False, True])
def test_nearest_is_a_stable_sort_of_the_matrix(tiles, k, within):
    a = population(40, 4)
    b = a if within else population(30, 5)
    matrix = matrix_of(a, b) + 1000 * np.eye(len(a), len(b), dtype=int) * within
    expected = np.argsort(matrix, kind="stable")[:, :k]
    index, distance = isr.nearest(a, None if within else b, k, n_vars=2)
    assert np.array_equal(index, expected)
    assert np.array_equal(distance, np.take_along_axis(matrix, expected, 1))


def test_diversity_by_its_definitions(tiles):
    rows = population(40, 6)
    matrix, counts = matrix_of(rows, rows), Counter(map(canonical, rows))
    found = isr.diversity(rows, n_vars=2)
    assert (found.n_rows, found.n_classes, found.n_inexact) == (40, len(counts), 0)
    assert found.entropy == pytest.approx(-sum(c / 40 * math.log2(c / 40) for c in counts.values()))
    pairs = [matrix[pair] for pair in combinations(range(40), 2)]
    assert found.mean_distance == pytest.approx(np.mean(pairs))
    assert found.novelty == pytest.approx(matrix.sum(1) / 39)


def test_diversity_counts_unfinished_searches():
    assert isr.diversity(isr.random_dags(5, 40, 1, seed=0), budget=10).n_inexact == 5


def apply(edit, string):
    rest = edit.position + (edit.kind != "insertion")
    return string[: edit.position] + edit.character + string[rest:]


@settings(max_examples=40)
@given(strings(max_tokens=8), strings(max_tokens=8))
def test_a_path_is_shortest_and_its_edits_make_its_strings(a, b):
    path = isr.edit_path(a, b, n_vars=2)
    assert (path.strings[0], path.strings[-1], path.distance) == (a, b, levenshtein(a, b))
    for step, edit in enumerate(path.edits):
        assert apply(edit, path.strings[step]) == path.strings[step + 1]
    for step in np.flatnonzero(path.dags.valid).tolist():
        assert twin_of(path.dags, step) == twin.s2d(path.strings[step], 2)


def test_a_path_between_batches_keeps_names_and_constants():
    a, b = isr.parse("2.5 * t"), isr.parse("sin(u) + 7 * t")
    path = isr.edit_path(a, b)
    assert path.dags.variables == ("t", "u")
    assert path.distance == isr.distance(a, b)[0, 0]
    ends = isr.DagBatch.concatenate([a, b])
    assert np.array_equal(isr.keys(path.dags[[0, -1]]), isr.keys(ends))


def test_a_string_that_does_not_decode_is_masked_on_the_path():
    assert isr.edit_path("", "Vs", n_vars=1).dags.valid.tolist() == [True, False, True]


def test_neighbourhood_against_the_twins():
    centre, labels = "V^Vknc", "^ks"
    found = isr.neighbourhood(centre, labels, n_vars=2)
    letters = "NPnpCcWVv" + labels
    cuts = [(centre[:at], centre[at:]) for at in range(len(centre) + 1)]
    expected = [head + new + tail for head, tail in cuts for new in letters]
    expected += [
        head + new + tail[1:]
        for head, tail in cuts[:-1]
        for new in ["", *letters]
        if new != tail[0]
    ]
    assert sorted(found.strings) == sorted(expected)
    assert [apply(edit, centre) for edit in found.edits] == list(found.strings)
    valid = np.flatnonzero(found.classes >= 0).tolist()
    assert valid == np.flatnonzero(found.dags.valid).tolist()
    judged = nauty.classes(nauty.certificate(twin.s2d(found.strings[i], 2)) for i in valid)
    assert found.classes[valid].tolist() == judged
    for row in valid:
        assert found.canonical[found.classes[row]] == canonical(found.strings[row])
    assert found.distances.tolist() == [levenshtein(canonical(centre), s) for s in found.canonical]


def test_neighbours_keep_the_constants_that_the_edit_leaves():
    found = isr.neighbourhood(isr.decode("VkVk", 1, [[2.0, 3.0]]), "ks")
    kept = dict(zip(found.strings, found.dags.constants, strict=True))
    assert {*kept["VsVk"], *kept["VkVs"]} == {2.0, 3.0}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: isr.neighbourhood(["Vs", "Vc"], n_vars=1), "one row, not 2"),
        (lambda: isr.neighbourhood("Vs", "?", n_vars=1), "not an operator"),
        (lambda: isr.neighbourhood("Vs", n_vars=1).tally("swap"), "kind must be one of"),
        (lambda: isr.neighbourhood("Vs" * 501, n_vars=1), "limit for edits"),
        (lambda: isr.edit_path("Vs", BAD, n_vars=1), "position 1"),
        (lambda: isr.edit_path("Vs", "Vc"), "n_vars"),
    ],
)
def test_bad_input_to_edits(call, message):
    with pytest.raises(isr.InputError, match=message):
        call()
