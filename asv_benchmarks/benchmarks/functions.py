"""Scores and derivatives of fractional powers, and scores of single functions."""

from asv_benchmarks.peers.functions import FUNCTIONS, calls_of, differentiating, scoring_under
from asv_benchmarks.populations import power_formulas


class Powers:
    def setup(self):
        formulas = power_formulas(200)
        self.score, self.differentiate = scoring_under(formulas), differentiating(formulas)
        self.score()
        self.differentiate()

    def time_score(self):
        self.score()

    def time_differentiate(self):
        self.differentiate()


class SingleFunction:
    params = ([*FUNCTIONS, "asinh", "atanh", "erfc", "gamma"],)
    param_names = ("function",)

    def setup(self, name):
        self.score = scoring_under(calls_of(name, 200))
        self.score()

    def time_score(self, name):
        self.score()
