"""The steps of a search loop."""

import isalsr_fast as isr
from isalsr_fast.interop.sklearn import SymbolicRegressor

ROWS = 20_000


class Blocks:
    def setup(self):
        self.a, self.b = (isr.random_strings(ROWS, seed=seed) for seed in range(2))
        # So that compiling is not timed.
        isr.mutate(isr.crossover(self.a[:1], self.b[:1]))
        isr.random_dags(1, 1, 1)
        list(isr.enumerate_dags(3, 1, labels="+s"))

    def time_random_strings(self):
        isr.random_strings(ROWS, seed=0, workers=1)

    def time_random_dags(self):
        isr.random_dags(ROWS, 10, 2, seed=0, workers=1)

    def time_mutate(self):
        isr.mutate(self.a, seed=0, workers=1)

    def time_crossover(self):
        isr.crossover(self.a, self.b, seed=0, workers=1)

    def time_enumerate(self):
        for _ in isr.enumerate_dags(4, 2, labels="+*/sek"):
            pass


class Scoring:
    params = (False, True)
    param_names = ("fit",)

    def setup(self, fit):
        self.X, self.y, _, _ = isr.problems.ALL["Nguyen-9"].data(200)
        self.dags = isr.random_dags(2000, 6, 2, labels="+*/sck", seed=0)
        self.warm = isr.Scorer(self.X, self.y, fit=fit)
        self.warm(self.dags)

    def time_misses(self, fit):
        isr.Scorer(self.X, self.y, fit=fit)(self.dags, workers=1)

    def time_hits(self, fit):
        self.warm(self.dags, workers=1)

    def track_bytes_per_entry(self, fit):
        return self.warm.nbytes / len(self.warm)

    track_bytes_per_entry.unit = "bytes"


class Search:
    def setup(self):
        self.X, self.y, *_ = isr.problems.PAGIE["Pagie-1"].data(200)
        self.search(500)

    def search(self, evaluations):
        return SymbolicRegressor(max_evaluations=evaluations, random_state=0).fit(self.X, self.y)

    def time_5000_candidates(self):
        self.search(5000)

    def track_least_loss(self):
        return self.search(5000).front_[-1].loss
