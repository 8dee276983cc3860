"""Decoding, canonical strings and keys."""

import numpy as np

import isalsr_fast as isr
from asv_benchmarks.workloads import engine_strings, on_each, paper_strings


class Strings:
    params = ("random", "operon", "gplearn")
    param_names = ("source",)
    timeout = 300  # the first run compiles

    def setup(self, source):
        self.groups = paper_strings(60_000) if source == "random" else engine_strings(source)
        isr.canonicalize("Vs", n_vars=1)

    def time_decode(self, source):
        on_each(isr.decode, self.groups)

    def time_keys(self, source):
        on_each(isr.keys, self.groups)

    def time_fast_strings(self, source):
        on_each(isr.canonicalize, self.groups, method="fast")

    def time_canonicalize(self, source):
        on_each(isr.canonicalize, self.groups)

    def time_journal_strings(self, source):
        on_each(isr.canonicalize, self.groups, method="wl", normalize=False)

    def peakmem_canonicalize(self, source):
        on_each(isr.canonicalize, self.groups)

    def _mean(self, measure):
        results = on_each(isr.canonicalize, self.groups)
        return float(np.concatenate([measure(result) for result in results]).mean())

    # asv takes a rise for a regression, so this is the share that is not exact.
    def track_inexact_share(self, source):
        return self._mean(lambda result: 100 * ~result.exact)

    def track_search_steps(self, source):
        return self._mean(lambda result: result.steps)

    def track_string_length(self, source):
        return self._mean(lambda result: result.strings.lengths)

    track_inexact_share.unit = "percent of rows"
    track_search_steps.unit = "steps a row"
    track_string_length.unit = "characters a row"
