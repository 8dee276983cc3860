"""Values, scores, derivatives and fits of Operon's formulas."""

import numpy as np

import isalsr_fast as isr
from asv_benchmarks import populations
from tests.fit_problems import VARIABLES, operon_formulas


class OnData:
    def prepare(self, n_formulas, n_samples):
        self.dags = isr.parse(operon_formulas(n_formulas), VARIABLES, dialect="operon")
        self.X = np.random.default_rng(0).uniform(0.5, 3, (n_samples, len(VARIABLES)))
        self.y = self.X[:, 0] * self.X[:, 1] / (1 + self.X[:, 2])


class Score(OnData):
    params = ([100, 10_000], ["float64", "float32"])
    param_names = ("samples", "dtype")

    def setup(self, n_samples, dtype):
        self.prepare(500, n_samples)
        self.one = self.dags[0]
        isr.evaluate(self.one, self.X, dtype=dtype)
        for scaled in False, True:
            isr.score(self.one, self.X, self.y, linear_scaling=scaled, dtype=dtype)

    def time_evaluate(self, n_samples, dtype):
        isr.evaluate(self.dags, self.X, dtype=dtype, workers=1)

    def time_score(self, n_samples, dtype):
        isr.score(self.dags, self.X, self.y, dtype=dtype, workers=1)

    def time_score_with_linear_scaling(self, n_samples, dtype):
        isr.score(self.dags, self.X, self.y, linear_scaling=True, dtype=dtype, workers=1)

    def time_score_one_formula(self, n_samples, dtype):
        isr.score(self.one, self.X, self.y, dtype=dtype)


class Generations:
    params = ([*populations.ENGINES, "unrelated"], [100, 10_000])
    param_names = ("engine", "samples")

    def setup(self, engine, n_samples):
        if engine == "unrelated":
            batches, engine = [populations.unrelated_formulas(populations.GENERATION)], "math"
        else:
            batches = populations.generations(engine, 1)
        self.score = populations.scoring(batches, engine, n_samples)
        self.score()

    def time_score(self, engine, n_samples):
        self.score()


class LongData(OnData):
    def setup(self):
        self.prepare(20, 2_000_000)
        isr.score(self.dags, self.X[:9], self.y[:9])

    def time_score_on_all_cores(self):
        isr.score(self.dags, self.X, self.y)

    def peakmem_score(self):
        isr.score(self.dags, self.X, self.y)


class Fit(OnData):
    def setup(self):
        self.prepare(300, 100)
        isr.fit_constants(self.dags[0], self.X, self.y)
        isr.differentiate(self.dags[0], self.X)

    def time_differentiate(self):
        isr.differentiate(self.dags, self.X, workers=1)

    def time_fit_constants(self):
        isr.fit_constants(self.dags, self.X, self.y, workers=1)

    def track_share_converged(self):
        return float(isr.fit_constants(self.dags, self.X, self.y).converged.mean())
