"""One file per observable. Each returns a typed result with its error."""
