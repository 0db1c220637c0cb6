"""States written out: amplitudes, matrices, wave functions, the table of states."""
