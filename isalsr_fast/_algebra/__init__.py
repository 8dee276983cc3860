"""Simplifying."""
