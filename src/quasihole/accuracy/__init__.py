"""Errors, convergence and cost."""
