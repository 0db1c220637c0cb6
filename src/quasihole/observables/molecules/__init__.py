"""Free and trapped molecules of anyons on the plane: their energy levels and shapes."""
