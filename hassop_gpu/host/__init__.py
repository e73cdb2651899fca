"""The code that drives the searches. Begin with `activity` and `scheduler`, and then read `run`."""
