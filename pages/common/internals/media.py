"""Keeping a download on the server for long enough that its browser can fetch it.

After any visitor's run, Streamlit sweeps away the files that no page lists. No page ever lists a
file that was made on a click, and a page lists nothing while it is being redrawn. So two runs of
other visitors, between a click and the browser's request, would turn the download into a 404.
"""

import threading
from time import monotonic

from streamlit import runtime
from streamlit.runtime.media_file_manager import MediaFileManager
from streamlit.runtime.media_file_storage import MediaFileKind

GRACE_SECONDS = 60
_KEEPER = "kept downloads"  # stands among the sessions, and lists what must stay
_LOCK = threading.Lock()


class PatientSweep:
    """Takes the place of a manager's sweep. A download goes only once it has long been unlisted."""

    def __init__(self, manager: MediaFileManager) -> None:
        self._manager, self._sweep = manager, manager.remove_orphaned_files
        self._unlisted: dict[str, tuple[object, float]] = {}

    def __call__(self) -> None:
        with _LOCK:
            with self._manager._lock:
                self._list_the_recent()
            self._sweep()

    def _list_the_recent(self) -> None:
        manager, now = self._manager, monotonic()
        sessions = manager._files_by_session_and_coord
        sessions.pop(_KEEPER, None)
        listed = {name for files in sessions.values() for name in files.values()}
        made = manager._file_metadata.items()
        files = {name: one for name, one in made if one.kind == MediaFileKind.DOWNLOADABLE}
        earlier, self._unlisted = self._unlisted, {}
        for name, entry in (*files.items(), *manager._deferred_callables.items()):
            if name not in listed:
                known, since = earlier.get(name, (None, now))
                # A file that is made again has its old name, but a new entry.
                self._unlisted[name] = entry, since if known is entry else now
        recent = (name for name, (_, at) in self._unlisted.items() if now - at < GRACE_SECONDS)
        sessions[_KEEPER] = {name: name for name in recent}


def keep_downloads() -> None:
    if not runtime.exists():
        return
    manager = runtime.get_instance().media_file_mgr
    with _LOCK:
        if not isinstance(manager.remove_orphaned_files, PatientSweep):
            vars(manager)["remove_orphaned_files"] = PatientSweep(manager)
