import gc
import os
import sys

import pytest
from hypothesis import HealthCheck, settings

# As `ptt-review` does itself, and before NumPy is imported: the cores are all taken by processes.
for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
gc.set_threshold(20_000)
# Without cached bytecode, every command and server that a test starts compiles the product anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False

pytest_plugins = [f"tests.support.{name}" for name in ("labs", "sites", "browser", "viewer")]

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Leave to `make test-long` most tests in a browser, and each repeat on PostgreSQL."""
    for item in items:
        parameters = item.callspec.params if hasattr(item, "callspec") else {}
        is_repeat = parameters.get("database_url") == "postgresql"
        is_of_page = "site" in item.fixturenames and item.path.parent.name == "frontend"
        if is_repeat or (is_of_page and not item.get_closest_marker("main_path")):
            item.add_marker("long")


def pytest_collection_finish():
    """Spare the garbage collector the libraries and the list of tests, which stay to the end."""
    gc.freeze()


@pytest.hookimpl(wrapper=True, optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One more than there are cores, as a test of a page or a server spends some time waiting."""
    return (yield) + 1
