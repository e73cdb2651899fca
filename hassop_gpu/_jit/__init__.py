"""The only package that uses Numba's internals: the types, primitives and cache behind all compiled code."""
