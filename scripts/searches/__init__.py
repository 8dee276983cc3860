"""The search beside other engines. `scripts/search-benchmark` runs it."""
