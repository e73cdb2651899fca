"""The settings and fixtures that all tests share."""

import signal
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from hassop_gpu import read
from hassop_gpu.backends.choice import describe
from hassop_gpu.backends.devices import CudaUnavailable
from hassop_gpu.cli.main import main

settings.register_profile(
    "quick", derandomize=True, deadline=None, max_examples=60, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")
signal.signal(signal.SIGINT, signal.default_int_handler)  # A shell's background job starts with Ctrl-C ignored.


class CommandOutput(NamedTuple):
    status: int
    out: str
    err: str


def pytest_addoption(parser):
    parser.addoption("--needs-gpu", action="store_true", help="fail the GPU tests without a device, not skip them")


def pytest_runtest_setup(item):
    """Skip a test that is marked `gpu` if there is no device, or fail it under `--needs-gpu`."""
    if not item.get_closest_marker("gpu"):
        return
    try:
        describe(0)
    except CudaUnavailable as error:
        if item.config.getoption("--needs-gpu"):
            pytest.fail(str(error))
        pytest.skip(str(error))


@pytest.fixture
def hassop(capsys, tmp_path, monkeypatch):
    """Change to an empty folder, and return a function that runs the command there with the given arguments."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        status = main([str(word) for word in words])
        return CommandOutput(status, *capsys.readouterr())

    return run


@pytest.fixture
def load(tmp_path):
    """Return a function that writes a problem file, and optionally a table of rules, and reads them."""

    def load(content, name="p.csv", rules=None, **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        if rules is not None:
            (tmp_path / "rules.csv").write_text(rules, "utf-8")
            options["before"] = tmp_path / "rules.csv"
        return read(tmp_path / name, **options)

    return load


@pytest.fixture
def copies(monkeypatch):
    """Record the size in bytes of each of the solver's copies to a device, under "set", and from it, under "get"."""
    from cupy.cuda import runtime

    recorded = {"set": [], "get": []}
    copy = runtime.memcpyAsync

    def record_and_copy(target, source, size, kind, stream):
        recorded["set" if kind == runtime.memcpyHostToDevice else "get"].append(size)
        copy(target, source, size, kind, stream)

    monkeypatch.setattr(runtime, "memcpyAsync", record_and_copy)
    return recorded
