"""The batch of DAGs: its checks, variables and operators, and decoding strings into one."""
