"""`score` against Operon, NumPy and numexpr, and `fit_constants` against SciPy and Operon."""

import numexpr
import numpy as np
import pyoperon

import isalsr_fast as isr
from asv_benchmarks.peers.measure import Figure, speedup
from tests import fit_problems as problems
from tests.fit_problems import VARIABLES

# Samples, our precision, and the floor and the target against Operon.
SCORE_CASES = [
    (100, "float64", 2, 4),
    (1000, "float64", 2, 4),
    (10_000, "float64", 1, 2),
    (10_000, "float32", None, 3),
]
MAX_ITERATIONS = 100  # our default, which Operon gets too


def parse(formulas):
    return isr.parse(formulas, VARIABLES, dialect="operon")


def target(X):
    return X[:, 0] * X[:, 1] / (1 + X[:, 2])


def finite_formulas(count, X):
    """We give a formula up at its first NaN, which a peer does not. So those are left out."""
    formulas = np.array(problems.operon_formulas(count))
    return formulas[np.isfinite(isr.score(parse(formulas), X, target(X), dtype="float32"))].tolist()


class Operon:
    """Data in Operon's form, and trees as its own search holds them."""

    def __init__(self, X, y):
        self.columns = np.asfortranarray(np.column_stack([X, y]), np.float32)
        self.dataset, self.range = pyoperon.Dataset(self.columns), pyoperon.Range(0, len(X))
        *inputs, output = sorted(self.dataset.Variables, key=lambda variable: variable.Index)
        self.hashes = {variable.Name: variable.Hash for variable in inputs}
        self.problem, self.table = pyoperon.Problem(self.dataset), pyoperon.DispatchTable()
        self.problem.TrainingRange = self.problem.TestRange = self.range
        self.problem.Target, self.problem.InputHashes = output, list(self.hashes.values())
        self.method = pyoperon.LMOptimizer(self.table, self.problem, MAX_ITERATIONS, len(X))
        self.optimizer = pyoperon.CoefficientOptimizer(self.method)

    def tree(self, formula):
        """Its printer writes a weighted variable as (c * X1), which its parser splits up."""
        nodes = []
        for node in pyoperon.InfixParser.Parse(formula, self.hashes).Nodes:
            if node.Name == "*" and nodes[-1].IsConstant and is_bare(nodes[-2]):
                weight = nodes.pop().Value
                nodes[-1].Value, nodes[-1].Optimize = weight, True
            else:
                node.Optimize = node.IsConstant
                nodes.append(node)
        return pyoperon.Tree(nodes).UpdateNodes()

    def evaluate(self, trees, out):
        pyoperon.EvaluateTrees(trees, self.dataset, self.range, out.reshape(-1), 1)
        return out

    def fit(self, trees):
        random = pyoperon.RandomGenerator(0)
        return [self.optimizer(random, tree)[0] for tree in trees]

    def losses(self, trees):
        values = self.evaluate(trees, np.empty((len(trees), len(self.columns)), np.float32))
        return np.mean((values.astype(float) - self.columns[:, -1]) ** 2, axis=1)


def is_bare(node):
    return node.IsVariable and not node.Optimize


def score_figures(n_samples, dtype, floor, goal, quick):
    X = np.random.default_rng(0).uniform(0.5, 3, (n_samples, len(VARIABLES)))
    formulas, y = finite_formulas(20 if quick else 2000, X), target(X)
    dags, operon = parse(formulas), Operon(X, y)
    trees, out = list(map(operon.tree, formulas)), np.empty((len(dags), n_samples), np.float32)
    agreeing = np.isclose(operon.evaluate(trees, out)[:, :20], isr.evaluate(dags, X[:20]), 1e-3)
    if agreeing.mean() < 0.9:
        raise RuntimeError("Operon's trees do not compute our formulas")

    def ours():
        return isr.score(dags, X, y, dtype=dtype, workers=1)

    def against(peer, call, *bounds, rounds=2):
        name = f"score in {dtype}, {n_samples:,} samples, against {peer}"
        return speedup(name, ours, call, len(dags), *bounds, rounds=1 if quick else rounds)

    yield against(
        "Operon's EvaluateTrees", lambda: operon.evaluate(trees, out), floor, goal, rounds=15
    )
    if dtype != "float64":
        return
    # Both get each formula compiled beforehand.
    columns = X.T.copy()
    named = dict(zip(VARIABLES, columns, strict=True), y=y)
    functions = [(problems.numpy_function(f), problems.constants_of(f)) for f in formulas]
    squares = [numexpr.NumExpr(f"({f.replace('^', '**')} - y)**2") for f in formulas]
    calls = [(square, [named[name] for name in square.input_names]) for square in squares]
    numexpr.set_num_threads(1)
    yield against("NumPy", lambda: [np.mean((f(c, *columns) - y) ** 2) for f, c in functions])
    yield against("numexpr", lambda: [square(*inputs).mean() for square, inputs in calls])


def fit_speed_figures(quick):
    X, y = problems.X, target(problems.X)
    formulas = [
        f for f in finite_formulas(10 if quick else 200, X) if len(problems.constants_of(f))
    ]
    dags, operon = parse(formulas), Operon(X, y)
    trees = list(map(operon.tree, formulas))
    functions = [(problems.numpy_function(f), problems.constants_of(f)) for f in formulas]

    def ours():
        return isr.fit_constants(dags, X, y, workers=1).loss

    def scipy():
        return np.array([problems.scipy_loss(function, start, y) for function, start in functions])

    name, rounds = "fit_constants, 100 samples, against", 1 if quick else 3
    yield speedup(f"{name} SciPy's lm", ours, scipy, len(dags), 10, 40, rounds=1)
    yield speedup(
        f"{name} Operon's lm", ours, lambda: operon.fit(trees), len(dags), None, 4, rounds
    )
    for peer, losses in ("SciPy", scipy()), ("Operon", operon.losses(operon.fit(trees))):
        lower, higher = (ours() < 0.999 * losses).sum(), (0.999 * ours() > losses).sum()
        detail = f"lower by 0.1% on {lower}, higher on {higher}, of {len(dags)}"
        yield Figure(
            f"those fits: lower less higher losses than {peer}", lower - higher, "", detail
        )


def solved_figures(quick):
    ours = by_scipy = by_operon = total = 0
    for problem in problems.planted_problems(*((2, 1) if quick else (120, 5))):
        enough, operon = problems.SOLVED * problem.y.var(), Operon(problems.X, problem.y)
        function = problems.numpy_function(problem.formula)
        fit = isr.fit_constants(parse(problem.formulas), problems.X, problem.y)
        ours += (fit.loss < enough).sum()
        by_scipy += sum(
            problems.scipy_loss(function, c, problem.y) < enough for c in problem.starts
        )
        by_operon += (operon.losses(operon.fit(map(operon.tree, problem.formulas))) < enough).sum()
        total += len(problem.starts)
    for peer, solved, floor in ("SciPy", by_scipy, 1), ("Operon", by_operon, None):
        detail = f"{ours} against {solved}, of {total}"
        yield Figure(f"planted fits solved, against {peer}'s lm", ours / solved, "x", detail, floor)


def figures(quick):
    with np.errstate(all="ignore"):
        for case in SCORE_CASES:
            yield from score_figures(*case, quick)
        yield from fit_speed_figures(quick)
        yield from solved_figures(quick)
