"""Kernels that record what other kernels do."""
