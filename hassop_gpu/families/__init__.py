"""Orders that go through families run by run: finding families, their sequence, and moves of whole runs."""
