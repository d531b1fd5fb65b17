"""What `run.py` says and does before the app starts."""

import pytest

import run


@pytest.mark.parametrize(
    ("version", "system", "machine", "cause"),
    [
        ((3, 10), "linux", "x86_64", "3.11 to 3.14"),
        ((3, 15), "win32", "AMD64", "constriction"),
        ((3, 12), "darwin", "x86_64", "Intel Macs"),
    ],
)
def test_a_machine_with_no_builds_is_told_the_way_out(version, system, machine, cause):
    assert cause in run.obstacle(version, system, machine)
    assert not run.obstacle((3, 14), system, "arm64")


def test_a_build_is_announced_installed_first_and_remembered(tmp_path, monkeypatch, capsys):
    calls = []
    for name in ("STAMP", "BUILD", "PYTHON"):
        monkeypatch.setattr(run, name, tmp_path / name)
    monkeypatch.setattr(run.sys, "platform", "linux")
    monkeypatch.setattr(run.venv, "create", lambda *given, **more: run.PYTHON.touch())
    monkeypatch.setattr(run, "python", lambda *words: calls.append(" ".join(words[2:])))

    run.install(False, run.split_build(["--port", "1"])[0])
    assert "several gigabytes" in capsys.readouterr().out
    assert calls == ["install -r requirements.txt -e ."]

    assert run.split_build(["--torch=cpu", "--port", "1"]) == ("cpu", ["--port", "1"])
    run.install(False, "cpu")
    assert "cpu build" in capsys.readouterr().out
    assert calls[1:3] == [
        "uninstall --yes torch",
        f"install torch==2.13.0 --index-url {run.TORCH_INDEX}cpu",
    ]
    run.install(False, run.split_build([])[0])
    assert len(calls) == 4


def test_windows_is_told_that_its_gpu_would_lie_idle():
    assert "--torch cu126" in run.announcement("pypi", "win32", has_nvidia=True)
    with pytest.raises(SystemExit, match="Give --torch a build"):
        run.split_build(["--torch", "../other"])
