"""Chiral conformal field theory. Knows nothing of cylinders or orbitals."""
