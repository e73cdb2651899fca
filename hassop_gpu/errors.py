"""The two exceptions of the public interface."""

from typing import Any


class InputError(ValueError):
    """A problem, file, order or option that cannot be used. The message names the cause and the place."""


class SolveError(RuntimeError):
    """A run that could not finish as asked. `result` holds the best order it had, if it had one."""

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result
