"""A stack of small problems: the same set-up and search, driven for many problems at once."""
