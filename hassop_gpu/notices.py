"""Warnings that leave the answer right. Each is logged, and also listed in the results that it concerns.

A doubt about what the input means is never a warning: see `model/assumptions.py`.
"""

import logging

log = logging.getLogger("hassop_gpu")
_about_installation: list[str] = []


def warn(message: str, *lists: list[str]) -> None:
    """Log a warning once, and add it to the list of each run that it concerns."""
    log.warning("%s", message)
    for warnings in lists:
        warnings.append(message)


def warn_of_installation(message: str) -> None:
    """Give a warning that holds for every later result of this process."""
    if message not in _about_installation:
        warn(message, _about_installation)


def all_warnings(own: list[str]) -> list[str]:
    """Return the warnings for a result: those about the installation, and then its run's own."""
    return [*_about_installation, *own]
