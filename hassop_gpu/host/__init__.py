"""What drives the kernels: preparation, bounds, the beam, the colony loop, back ends and batches."""
