"""Ways to look at DAGs: distances, edits, traces and pictures."""
