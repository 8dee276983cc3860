"""The canonical numbering and the keys made from it. Frozen: users store the results."""
