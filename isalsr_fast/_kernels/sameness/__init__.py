"""The canonical numbering, keys, and the search for canonical strings."""
