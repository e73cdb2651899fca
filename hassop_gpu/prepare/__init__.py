"""Turning a problem into the arrays that the searches and the bounds read.

`graph` numbers the jobs and closes their precedences. For the bounds and the beam, `scaling` writes 64-bit costs into a
`band` matrix, and `assignment` reduces them. For the ants, `matrix_arcs` or `point_arcs` fills the tables of `arcs`,
and `legs` adds times and loads.
"""
