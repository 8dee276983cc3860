"""A DAG as kernels see it, and the machine that builds one from a string."""
