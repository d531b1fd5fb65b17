"""A download outlasts other visitors' runs, each of which ends in a sweep of the server's files."""

from pathlib import PurePosixPath
from types import SimpleNamespace

import pytest
from streamlit.runtime.media_file_manager import MediaFileManager
from streamlit.runtime.memory_media_file_storage import MemoryMediaFileStorage

from engine.files import APP_ROOT
from pages.common.internals import media


@pytest.fixture
def manager(monkeypatch):
    made = MediaFileManager(MemoryMediaFileStorage("/media"))
    server = SimpleNamespace(media_file_mgr=made)
    stand_in = SimpleNamespace(exists=lambda: True, get_instance=lambda: server)
    monkeypatch.setattr(media, "runtime", stand_in)
    monkeypatch.setattr(media, "monotonic", lambda: 0)
    media.keep_downloads()
    return made


def fetched_after_other_runs(manager, url):
    for _ in range(5):
        manager.remove_orphaned_files()
    found = manager.read_file(PurePosixPath(url).stem)
    return found and found.content


def test_a_file_made_on_a_click_stays_for_a_while_after_each_click(manager, monkeypatch):
    button = manager.add_deferred(lambda: b"report", None, "1", "a.html")
    assert fetched_after_other_runs(manager, manager.execute_deferred(button)) == b"report"
    monkeypatch.setattr(media, "monotonic", lambda: media.GRACE_SECONDS)
    assert fetched_after_other_runs(manager, url := manager.execute_deferred(button)) == b"report"
    monkeypatch.setattr(media, "monotonic", lambda: 2 * media.GRACE_SECONDS)
    assert fetched_after_other_runs(manager, url) is None


def test_buttons_work_while_their_page_is_redrawn(manager):
    url = manager.add(b"stream", "application/octet-stream", "1", "a.rsb", True)
    button = manager.add_deferred(lambda: b"chart", None, "2", "a.svg")
    manager.clear_session_refs()
    assert fetched_after_other_runs(manager, url) == b"stream"
    assert fetched_after_other_runs(manager, manager.execute_deferred(button)) == b"chart"


def test_every_page_offers_its_files_through_the_one_helper():
    files = (APP_ROOT / "pages").rglob("*.py")
    assert [f.name for f in files if "download_button" in f.read_text("utf-8")] == ["downloads.py"]
