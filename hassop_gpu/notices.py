"""Warnings about events that leave the answer correct. Each is logged, and listed in the results that it concerns.

A doubt about what the input means is never a warning, but an error: see `model/assumptions.py`.
"""

import logging

log = logging.getLogger("hassop_gpu")
_installation_warnings: list[str] = []


def warn(message: str, *lists: list[str]) -> None:
    """Log a warning once, and add it to the list of each run that it concerns."""
    log.warning("%s", message)
    for warnings in lists:
        warnings.append(message)


def warn_about_installation(message: str) -> None:
    """Give a warning that holds for every later result of this process."""
    if message not in _installation_warnings:
        warn(message, _installation_warnings)


def all_warnings(run_warnings: list[str]) -> list[str]:
    """Return the warnings for a result: first those about the installation, and then those of its run."""
    return [*_installation_warnings, *run_warnings]
