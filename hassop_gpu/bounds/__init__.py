"""Lower bounds, and exact methods for small problems."""
