"""The Schmidt basis, the fixed points, and the compressed chain that comes out."""
