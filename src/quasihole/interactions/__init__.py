"""Interactions and one-body potentials, and their matrix elements between Landau orbitals."""
