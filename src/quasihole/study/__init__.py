"""Parameter sweeps: description, scheduling and resuming. Knows no terminal."""
