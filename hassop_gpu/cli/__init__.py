"""The `hassop` command.

`parser.py` declares the subcommands, and names the function that runs each. `main.py` imports that function only when
it is needed, so that `--help` does not wait for NumPy and Numba. It takes the parsed arguments, and returns the exit
status.
"""
