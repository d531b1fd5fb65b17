import json
import os
import subprocess
import sys
import time
from contextlib import ExitStack

import numpy as np
import psutil
import pytest

import engine
from benchmarks.harness import free_port
from engine.sweeps import summary
from engine.sweeps.batches import claim_gpu
from engine.sweeps.example import example_path
from engine.sweeps.results import parse_sweep

COMMAND = [sys.executable, "-c", "from engine.cli import main; main()", "sweep"]
GRID = {"methods": ["ntc", "linear"], "lams": [2, 8], "seeds": range(3), "steps": 150}
FLAGS = ["--method=ntc,linear", "--lam=2", "--lam=8", "--seeds=3", "--option=steps=150"]


def until(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture(scope="module")
def points_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("data") / "points.npy"
    np.save(path, np.random.default_rng(0).laplace(size=(5000, 2)))
    return path


@pytest.fixture(scope="module")
def local(points_file):
    folder = points_file.parent
    return engine.sweep(
        ["gaussian", points_file], **GRID, workers=1, output=folder / "a.json", codecs=folder
    )


def test_a_sweep_measures_every_combination_and_keeps_its_codecs(local, points_file):
    assert (local.planned, len(local.points), local.failures) == (24, 24, ())
    assert engine.load_sweep(points_file.parent / "a.json") == local
    assert str(points_file.parent) not in local.model_dump_json()
    for spread, optimum in zip(local.spreads()["gaussian", "linear"], (1.687, 2.710), strict=True):
        assert spread.costs == pytest.approx([optimum] * 3, rel=0.01)
    assert len({point.fingerprint for point in local.points}) == 24

    point = local.points[0]
    codec = engine.load(points_file.parent / "data-points.npy-linear-2-seed0.codec")
    assert engine.evaluate(codec, engine.source(points_file)).rate == point.rate
    rates = [other.rate for other in local.points[:3]]
    assert summary.table(local)[0]["R"] == f"{np.mean(rates):.4g} ± {np.std(rates, ddof=1):.2g}"


@pytest.mark.thorough
def test_a_killed_sweep_resumes_to_the_same_results(local, points_file, tmp_path):
    output = tmp_path / "sweep.json"
    command = [*COMMAND, "--source=gaussian", f"--source={points_file}", *FLAGS, f"-o{output}"]
    process = psutil.Popen([*command, "--workers=1"])
    until(lambda: output.exists() and engine.load_sweep(output).points)
    with pytest.raises(engine.RatescopeError, match="Another sweep is writing"):
        engine.sweep("gaussian", "linear", 2, output=output)
    workers = [child for child in process.children() if "popen" in " ".join(child.cmdline())]
    process.kill()
    process.wait()
    until(lambda: all(not w.is_running() or w.status() == psutil.STATUS_ZOMBIE for w in workers))

    partial, seen = engine.load_sweep(output), []
    assert workers
    assert "The same command resumes" in summary.problems(partial)[-1]
    resumed = engine.sweep(
        ["gaussian", points_file], **GRID, output=output, workers=1, progress=seen.append
    )
    assert seen[0].points == partial.points
    assert resumed == local
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert summary.table(local)[-1]["J"] in printed
    assert [path.name for path in tmp_path.iterdir()] == ["sweep.json"]


@pytest.mark.thorough
def test_a_local_worker_may_die(local):
    killed = []

    def kill_once(sweep):
        if sweep.points and not killed:
            children = psutil.Process().children()
            killed.extend(child for child in children if "popen_loky" in " ".join(child.cmdline()))
            killed[0].kill()

    sweep = engine.sweep("gaussian", **GRID, workers=1, progress=kill_once)
    assert sweep.points == local.points[12:]


@pytest.mark.thorough
def test_a_cluster_that_loses_a_worker_gives_the_local_results(local, points_file, tmp_path):
    from distributed import Client

    port, dask = free_port(), [sys.executable, "-m", "dask"]
    address, own = f"tcp://127.0.0.1:{port}", ["--host=127.0.0.1", "--no-dashboard"]
    own.append("--dashboard-address=127.0.0.1:0")
    commands = [[*dask, "scheduler", f"--port={port}", *own]]
    commands += [[*dask, "worker", address, "--nthreads=1", "--no-nanny", *own]] * 2
    moved = tmp_path / points_file.name
    moved.write_bytes(points_file.read_bytes())

    def interfere(sweep):
        moved.unlink(missing_ok=True)  # before the first batch: workers cannot be reading it
        if sweep.points and processes[1].poll() is None:
            assert len(sweep.points) < sweep.planned
            processes[1].kill()
            processes[1].wait()

    with ExitStack() as stack:
        processes = []
        for command in commands:
            environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(tmp_path)}
            process = subprocess.Popen(command, cwd=tmp_path, env=environment)
            processes.append(stack.enter_context(process))
            stack.callback(process.kill)
        with Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        sweep = engine.sweep(["gaussian", moved], **GRID, scheduler=address, progress=interfere)
        assert [process.poll() is None for process in processes] == [True, False, True]
    assert sweep == local


@pytest.mark.thorough
def test_a_failed_trial_is_recorded_and_the_rest_go_on():
    sweep = engine.sweep("gaussian", ["vic", "pca"], 1, bits=32, invariance="rotation", workers=1)
    assert [(point.trial.method, point.rate) for point in sweep.points] == [("pca", 32)]
    assert "vic on gaussian at λ = 1, seed 0 failed" in summary.problems(sweep)[0]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"size": "small"}, "another size"),
        ({"steps": 151}, "other options"),
        ({"methods": "pca", "steps": None}, "needs values of bits"),
        ({"methods": "zip"}, "Unknown method"),
        ({"lams": [2, -1]}, "for lam"),
        ({"lams": [2, "x"]}, "for lam"),
        ({"seeds": []}, "at least one source"),
        ({"stpes": 3}, "not a setting of ntc or linear"),
        ({"scheduler": "nonsense://x", "seeds": 9}, "No Dask scheduler"),
    ],
)
def test_bad_grids_are_refused_and_lose_no_point(local, tmp_path, change, cause):
    output = tmp_path / "sweep.json"
    output.write_bytes(local.to_bytes())
    with pytest.raises(engine.RatescopeError, match=cause):
        engine.sweep("gaussian", **GRID | change, output=output)
    assert engine.load_sweep(output).points == local.points


def test_other_data_and_other_files_are_not_written_over(local, tmp_path):
    np.save(tmp_path / "points.npy", np.ones((50, 2)))
    for content, cause in ((local.to_bytes(), "other data"), (b"notes", "not a file that")):
        (tmp_path / "out").write_bytes(content)
        with pytest.raises(engine.RatescopeError, match=cause):
            engine.sweep(tmp_path / "points.npy", **GRID, output=tmp_path / "out")
        assert (tmp_path / "out").read_bytes() == content


def test_damaged_and_newer_files_give_a_sentence():
    fields = json.loads(example_path().read_bytes())
    content = json.dumps(fields | {"points": fields["points"][:2]}).encode()
    with pytest.raises(engine.RatescopeError, match="Upgrade"):
        parse_sweep(json.dumps(fields | {"version": 3}).encode())
    rng, refused = np.random.default_rng(0), 0
    for _ in range(400):
        mutated = bytearray(content)
        mutated[rng.integers(len(content))] = rng.choice(list(b'0-e"[]{}n, \xff'))
        try:
            summary.table(parse_sweep(bytes(mutated)))
        except engine.RatescopeError:
            refused += 1
    assert 200 < refused < 400


def test_workers_on_one_machine_claim_different_gpus(tmp_path):
    (first, lock), (second, _held), (_, shared) = (claim_gpu(2, tmp_path) for _ in range(3))
    assert (first, second, shared) == (0, 1, None)
    lock.release()
    assert claim_gpu(2, tmp_path)[0] == 0


def test_a_smaller_grid_does_not_forget_the_unfinished_runs(tmp_path):
    def interrupt(sweep):
        raise KeyboardInterrupt

    output = tmp_path / "sweep.json"
    with pytest.raises(KeyboardInterrupt):
        engine.sweep("gaussian", "linear", [2, 8, 32], output=output, progress=interrupt)
    smaller = engine.sweep("gaussian", "linear", 8, output=output)
    assert (smaller.planned, [run.lam for run in smaller.unfinished]) == (3, [2, 32])
    assert "2 of 3 runs are not done" in summary.problems(engine.load_sweep(output))[-1]
