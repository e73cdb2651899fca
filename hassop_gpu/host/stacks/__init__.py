"""Solves a stack, which is many problems of one size in arrays.

`workers` cuts the stack into pieces. For each of the `pieces`, `setup` fills the problems' blocks, `search` runs the
ants on all of them at once, and `check` prices the orders, which go into the `answers`. Problems that the stack's
kernel cannot take are solved `singly`.
"""
