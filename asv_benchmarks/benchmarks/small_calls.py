"""One candidate a call."""

import numpy as np

from asv_benchmarks import one_by_one


class OneByOne:
    timeout = 300

    def setup(self):
        self.formulas, self.work = one_by_one.candidates(1000), one_by_one.make_workspace()
        self.text = one_by_one.pack(self.formulas)
        self.keys, self.scores = np.empty((1000, 2), np.uint64), np.empty(1000)
        # So that compiling is not timed.
        one_by_one.with_batch_calls(self.formulas[:1])
        one_by_one.in_compiled_code(self.work, *self.text, self.keys, self.scores)

    def time_batch_calls(self):
        one_by_one.with_batch_calls(self.formulas)

    def time_workspace_from_python(self):
        one_by_one.with_workspace(self.work, self.formulas)

    def time_keys_in_compiled_code(self):
        one_by_one.in_compiled_code(self.work, *self.text, self.keys, self.scores[:0])

    def time_scores_in_compiled_code(self):
        one_by_one.in_compiled_code(self.work, *self.text, self.keys[:0], self.scores)

    def time_compiling_a_users_loop(self):
        one_by_one.run_python("-c", one_by_one.USERS_PROGRAM)
