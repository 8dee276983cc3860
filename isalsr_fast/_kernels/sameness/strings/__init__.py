"""D2S, and the search for the shortest string that it can write.

Read in this order:

- `walk`: the state of D2S, the terms used here, and a worked example.
- `prepare` and `priorities`: what is worked out once for each DAG.
- `spiral`: the next step.
- `choices` and `mirrors`: which nodes are worth trying where the order of insertions matters.
- `tree`: going down and back up through those choices.
- `search` and `annealing`: how the budget is spent.
- `write_rows`: the loop over rows.

For a canonical string the DAG is renumbered on loading, so that a node's number is its place in
the canonical numbering. Nothing here ever sees the numbers that the row came with. So same DAGs
are searched alike, step for step, even where a choice or a cut-off looks at node numbers.

docs/algorithms.md, "The search", proves each shortcut. Comments name its paragraphs.
"""
