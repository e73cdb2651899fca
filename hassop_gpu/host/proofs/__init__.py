"""Lower bounds and proofs: the beam, its prices, and branching on cycles."""
