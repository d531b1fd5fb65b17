import json
import socket
import subprocess
import sys

import numpy as np
import pytest

import engine
from engine import cli


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run_command(line):
        monkeypatch.setattr(sys, "argv", ["ratescope", *line.split()])
        with pytest.raises(SystemExit) as ended:
            cli.main()
        return ended.value.code or capsys.readouterr().out

    return run_command


def test_train_encode_decode_evaluate(run):
    x = engine.source("banana").held_out(500)
    np.save("x.npy", x)
    options = "--option steps=20 --option hidden=8,8"
    assert "bits per sample" in run(
        f"train --source banana --method ntc --lam 2 {options} -o b.codec"
    )
    assert "500 samples" in run("encode b.codec x.npy -o x.rsb")
    run("decode b.codec x.rsb -o y.npy")
    codec = engine.load("b.codec")
    assert codec.architecture.hidden == (8, 8)
    assert np.array_equal(np.load("y.npy"), codec.decompress(codec.compress(x)))
    report = json.loads(run("evaluate b.codec --data x.npy --json"))
    assert report["distortion"] == pytest.approx(np.mean((np.load("y.npy") - x) ** 2), rel=1e-4)


def test_list_names_what_load_accepts(run):
    assert [row["name"] for row in json.loads(run("list --json"))] == [
        r.name for r in engine.shipped()
    ]
    assert "ecvq" in run("list --methods")
    assert "correlation" in run("list --sources")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("decode banana-ntc-8 missing.rsb -o y.npy", "Cannot read missing.rsb"),
        ("decode banana-ntc-8 missing.rsb -o y.docx", "Cannot write .docx"),
        ("encode banana-ntc-8 mnist -o x.rsb", "shaped (n, 2)"),
        ("train --source banana --method ntc --lam 1 -o nowhere/a", "does not exist"),
        ("evaluate nothing", "neither a file nor a shipped codec"),
    ],
)
def test_errors_are_one_sentence(run, line, cause):
    message = run(line)
    assert message.startswith("Error: ")
    assert cause in message


def test_a_busy_port_is_named(run):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "Cannot listen" in run(f"--port {taken.getsockname()[1]}")


@pytest.mark.parametrize("argument", ["--help", "list"])
def test_help_and_list_do_not_import_torch(argument):
    code = "import sys; sys.modules['torch'] = None; from engine.cli import main; main()"
    result = subprocess.run([sys.executable, "-c", code, argument], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert "ntc" in result.stdout or "encode" in result.stdout
