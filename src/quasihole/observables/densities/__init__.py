"""The density around quasiholes, and their charge, spin and radius."""
