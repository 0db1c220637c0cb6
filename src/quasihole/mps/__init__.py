"""Matrix product states, and the one kernel that contracts them. Knows no observables."""
