"""Formulas to DAGs and back."""
