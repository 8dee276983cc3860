"""Whether two DAGs are the same: keys, and the strings that D2S writes."""
