"""Results and states to and from files and other packages."""
