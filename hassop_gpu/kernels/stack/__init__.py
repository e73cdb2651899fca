"""A stack's search: the ants of the default search, each as a colony of its own, for many small problems at once."""
