"""One run of eggp, in the environment that has it: python with_eggp.py IN.npz OUT.npz"""

import sys

import numpy as np
from eggp import EGGP

SET_ASIDE = 5  # it stops searching so many seconds before its max_time

given = np.load(sys.argv[1])
model = EGGP(
    gen=10**6,
    maxSize=int(given["max_size"]),
    max_time=int(given["seconds"]) + SET_ASIDE,
    nonterminals="add,sub,mul,div,power,sqrt,exp,log,sin,cos",
).fit(given["X"], given["y"])
best = model._best_row()  # the one that `predict` uses
np.savez(
    sys.argv[2],
    values=model.predict(given["X_test"]),
    size=best["size"],
    formula=best["Expression"],
)
