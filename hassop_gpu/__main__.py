"""The entry point of `python -m hassop_gpu`, which is the same as the `hassop` command."""

from .cli.main import command

command()
