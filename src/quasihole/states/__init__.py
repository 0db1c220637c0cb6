"""The physical description, immutable and validated. Knows nothing of matrices."""
