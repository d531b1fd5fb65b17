from pathlib import Path

import pytest

from engine import RatescopeError, files


def test_a_file_that_is_open_elsewhere_for_a_moment_is_still_replaced(tmp_path, monkeypatch):
    def as_on_windows(partial, target):
        if refusals:
            raise PermissionError(13, refusals.pop())
        return replace(partial, target)

    replace, target = Path.replace, tmp_path / "a"
    monkeypatch.setattr(Path, "replace", as_on_windows)
    monkeypatch.setattr(files.time, "sleep", lambda seconds: None)
    refusals = ["Access is denied"] * 2
    files.write_atomically(target, b"first")
    refusals = ["Access is denied"] * 99
    with pytest.raises(RatescopeError, match="Access is denied"):
        files.write_atomically(target, b"second")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"first"]
