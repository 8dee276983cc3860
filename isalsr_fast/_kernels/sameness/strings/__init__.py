"""Strings to DAGs and back: S2D, D2S and the search for the shortest string."""
