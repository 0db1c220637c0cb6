"""Results, their errors, their convergence and their cost."""
