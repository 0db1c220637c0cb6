"""Banded and dense matrices, and the one contraction kernel. Knows no physics."""
