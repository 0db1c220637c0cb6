"""Energies of ground states and of quasiholes."""
