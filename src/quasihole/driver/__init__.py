"""The one driver of all measurements: admission, runs, errors, tolerances and the plane."""
