import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("MPLBACKEND", "Agg")
if "PYTEST_XDIST_WORKER" in os.environ:  # Each worker has one core, and idle BLAS threads spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# A shell starts a background job with Ctrl-C ignored, and the tests of Ctrl-C would never end.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("quick")


def pytest_configure(config):
    # The slowest tests come last, so an idle worker must take over from a busy one. As a default
    # option this would also make pytest-benchmark time a single round.
    if config.getoption("dist", "no") == "load":
        config.option.dist = "worksteal"


@pytest.fixture(scope="session", autouse=True)
def modest_machine():
    """What is refused for its size must not start on a machine with more memory."""
    from fastpade._base import memory

    physical = memory._physical()
    memory._physical = lambda: min(physical, 16 * 2**30)


@pytest.fixture(scope="session")
def data():
    """The folder of real measurements, which the project may not redistribute."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("FASTPADE_DATA", default))
    if not folder.is_dir():
        pytest.skip("no folder of real measurements; set FASTPADE_DATA")
    return folder


# The tests in these folders and files drive the C++ core. They run again on each instruction set
# and under the sanitizers.
KERNEL_TESTS = {
    "native",
    "numbers",
    "enclosures",
    "fit",
    "pade",
    "matrices",
    "pseudospectra",
    "montecarlo",
    "verify",
    "test_properties",
}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if KERNEL_TESTS & {item.path.parent.name, item.path.stem}:
            item.add_marker(pytest.mark.kernels)
