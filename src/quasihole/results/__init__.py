"""What measurements return, and how it reads in a terminal or a notebook."""
