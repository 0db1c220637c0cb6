"""Figures of results. Knows nothing of how they were computed."""
