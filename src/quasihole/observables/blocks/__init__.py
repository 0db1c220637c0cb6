"""Overlaps between conformal blocks: screening and braids."""
