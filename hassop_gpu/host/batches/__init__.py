"""Many problems: on threads, in a GPU's group, or on a cluster."""
