"""Fills the compile cache ahead of need."""
