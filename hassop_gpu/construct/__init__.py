"""Construction heuristics that run on the host: first orders, and putting missing jobs into an order.

A route is an order of the jobs in which each is given by its mode. Without modes, the two are the same.
"""
