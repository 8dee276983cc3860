"""Bingo's usual symbolic regression, with one line changed. Needs the `bingo` extra."""

import random

import numpy as np
from bingo.evolutionary_algorithms.age_fitness import AgeFitnessEA
from bingo.evolutionary_optimizers.island import Island
from bingo.symbolic_regression import (
    AGraphCrossover,
    AGraphGenerator,
    AGraphMutation,
    ComponentGenerator,
)

import isalsr_fast as isr
from isalsr_fast.interop.bingo import Evaluation, from_bingo

OPERATORS = ("+", "-", "*", "/", "sin", "cos")


def make_parts(n_vars, operators=OPERATORS, stack_size=32, **options):
    """The generator, the crossover and the mutation."""
    components = ComponentGenerator(n_vars)
    for operator in operators:
        components.add_operator(operator)
    generator = AGraphGenerator(stack_size, components, **options)
    return generator, AGraphCrossover(), AGraphMutation(components)


def evolve(evaluation, parts, size=100, generations=20, seed=0):
    """The best individual."""
    random.seed(seed)
    np.random.seed(seed)
    island = Island(AgeFitnessEA(evaluation, *parts, 0.4, 0.4, size), parts[0], size)
    island.evolve(generations)
    return island.get_best_individual()


if __name__ == "__main__":
    X, y, _, _ = isr.problems.ALL["Nguyen-10"].data(1000)

    # Instead of Evaluation(LocalOptFitnessFunction(ExplicitRegression(...), ScipyOptimizer(...))).
    evaluation = Evaluation(X, y, "mse")

    best = evolve(evaluation, make_parts(X.shape[1]))
    print(evaluation.scorer, evaluation.fitter, sep="\n")
    print(f"{isr.to_infix(from_bingo([best], X.shape[1]))[0]}\nerror {best.fitness:.3g}")
