"""The activities of a run: its set-up, the ants, the beam and the lower bounds. All work on one `Subproblem`."""
