import os
from pathlib import Path

# Before NumPy or PyTorch loads, here or in a child: their idle threads spin, and slow other tests.
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
# Where this is set, each of the many child processes would compile the engine again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

import pytest
import torch
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
torch.set_num_threads(1)


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    os.environ["RATESCOPE_CACHE"] = str(tmp_path_factory.mktemp("cache"))


_SLOWEST = ("browser", "test_devices.py", "pages")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A folder that starts a server stays on one process, and the slowest groups start first."""

    def top(item):
        return item.path.relative_to(Path(__file__).parent).parts[0]

    items.sort(key=lambda item: _SLOWEST.index(top(item)) if top(item) in _SLOWEST else 99)
    for item in items:
        group = top(item) if top(item) in _SLOWEST else f"{top(item)}-{item.path.stem}"
        item.add_marker(pytest.mark.xdist_group(group))
