"""Simplifying."""

import isalsr_fast as isr
from tests import judges
from tests.algebra_cases import large_dag


class Simplifying:
    params = (False, True)
    param_names = ("for_fitting",)

    def setup(self, for_fitting):
        self.dags = judges.read_stream("operon", "feynman")
        self.large = large_dag("continued fraction", 9000)
        self.simple = isr.simplify(self.dags, for_fitting)

    def time_operon(self, for_fitting):
        isr.simplify(self.dags, for_fitting, workers=1)

    def time_9000_nodes(self, for_fitting):
        isr.simplify(self.large, for_fitting, workers=1)

    def track_classes(self, for_fitting):
        return judges.count_classes(self.simple, "fixed" if for_fitting else True)


class Families:
    def setup(self):
        list(isr.enumerate_dags(2, 1, labels="+k", simplify=True))

    def time_enumerate(self):
        for _ in isr.enumerate_dags(5, 1, labels="+*sk", simplify=True):
            pass
