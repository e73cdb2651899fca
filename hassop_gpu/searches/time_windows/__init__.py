"""The search for problems with time windows or loads."""
