import signal

import pytest
from hypothesis import HealthCheck, settings

from hassop_gpu import read
from hassop_gpu.backends.choice import describe
from hassop_gpu.backends.devices import CudaUnavailable

settings.register_profile(
    "quick", derandomize=True, deadline=None, max_examples=60, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job starts with Ctrl-C ignored


def pytest_addoption(parser):
    parser.addoption("--needs-gpu", action="store_true", help="fail the GPU tests without a device, not skip them")


def pytest_runtest_setup(item):
    if item.get_closest_marker("gpu"):
        try:
            describe(0)
        except CudaUnavailable as error:
            (pytest.fail if item.config.getoption("--needs-gpu") else pytest.skip)(str(error))


@pytest.fixture
def hassop(capsys, tmp_path, monkeypatch):
    """Runs the command in an empty folder, and gives its status, stdout and stderr."""
    from hassop_gpu.cli.main import main

    monkeypatch.chdir(tmp_path)

    def run(*words):
        status = main([str(word) for word in words])
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def load(tmp_path):
    def load(content, name="p.csv", rules=None, **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        if rules is not None:
            (tmp_path / "rules.csv").write_text(rules, "utf-8")
            options["before"] = tmp_path / "rules.csv"
        return read(tmp_path / name, **options)

    return load


@pytest.fixture
def copies(monkeypatch):
    """The bytes of each copy to a software device, and of each from it."""
    import cupy

    if not describe(0).is_software:
        pytest.skip("CuPy's own classes cannot be patched")
    sizes = {"set": [], "get": []}
    for name in sizes:

        def counted(array, *arguments, name=name, copy=getattr(cupy.ndarray, name), **keywords):  # noqa: B008
            if array.ndim:  # the software device fetches a scalar whenever an array is sliced
                sizes[name].append(array.nbytes)
            return copy(array, *arguments, **keywords)

        monkeypatch.setattr(cupy.ndarray, name, counted)
    return sizes
