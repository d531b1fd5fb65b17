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


def pytest_addoption(parser):
    parser.addoption("--thorough", action="store_true", help="Add the exhaustive tests.")


def _keep_quick_case(item):
    """`thorough(except_for=[...])` keeps the cases whose ids hold those words quick."""
    mark = item.get_closest_marker("thorough")
    if mark and any(words in item.callspec.id for words in mark.kwargs.get("except_for", ())):
        item.own_markers.remove(mark)


_SLOWEST = ("browser", "pages", "test_devices.py", "checking")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """The slowest folders start first, and a file's tests share a process and so its fixtures."""

    def top(item):
        return item.path.relative_to(Path(__file__).parent).parts[0]

    for item in items:
        _keep_quick_case(item)
    is_thorough = config.getoption("thorough")
    if not is_thorough:
        config.hook.pytest_deselected(items=[i for i in items if i.get_closest_marker("thorough")])
        items[:] = [item for item in items if not item.get_closest_marker("thorough")]
    items.sort(key=lambda item: _SLOWEST.index(top(item)) if top(item) in _SLOWEST else 99)
    for item in items:
        group = f"{item.path.parent.name}-{item.path.stem}"
        if top(item) == "browser" and not is_thorough:
            group = "browser"  # these few are not worth a second server
        item.add_marker(pytest.mark.xdist_group(group))
