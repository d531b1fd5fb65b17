"""Finished results on disk, least recently used out first."""

from contextlib import suppress
from pathlib import Path

from engine import records
from engine.errors import RatescopeError
from engine.files import make_folder, read_bytes, remove_abandoned_writes, write_atomically
from engine.records import Record


class ResultCache:
    def __init__(self, folder: Path, max_bytes: int = 2**30) -> None:
        self.folder, self.max_bytes = folder, max_bytes

    def __contains__(self, key: str) -> bool:
        return (self.folder / f"{key}.npz").is_file()

    def get(self, key: str) -> Record | None:
        """The stored result. A damaged entry counts as absent, and is computed again."""
        path = self.folder / f"{key}.npz"
        try:
            result: Record = records.loads(read_bytes(path))
        except RatescopeError:
            return None
        with suppress(OSError):
            path.touch()
        return result

    def put(self, key: str, result: Record) -> None:
        self.put_bytes(key, records.dumps(result))

    def put_bytes(self, key: str, content: bytes) -> None:
        make_folder(self.folder)
        remove_abandoned_writes(self.folder)
        write_atomically(self.folder / f"{key}.npz", content)
        with suppress(OSError):  # another server may be evicting too
            entries = [(path.stat(), path) for path in self.folder.glob("*.npz")]
            used = 0
            for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime_ns):
                used += status.st_size
                if used > self.max_bytes and path.stem != key:
                    path.unlink()
