"""Programs written against a release keep working."""

import subprocess
import sys
from functools import reduce
from importlib import import_module
from pathlib import Path

import pytest

from engine import moved

RELEASED = {
    module: names
    for path in (Path(__file__).parent / "golden").glob("*/names.txt")
    for module, *names in map(str.split, path.read_text("utf-8").splitlines())
}


@pytest.mark.parametrize("module", RELEASED)
def test_every_released_module_imports_with_its_names(module):
    imported, starred = import_module(module), {}
    exec(f"from {module} import *", starred)
    for name in RELEASED[module]:
        reduce(getattr, name.split("."), imported)
        assert name.partition(".")[0] in starred


def test_an_old_path_gives_the_same_objects_and_no_others():
    from engine.training.jobs import train

    from engine.experiments.explore import TrainingJob

    assert train.TrainingJob is TrainingJob
    assert not hasattr(train, "nothing")
    with pytest.raises(ImportError):
        import_module("engine.training.jobs.nothing")


def test_the_table_holds_only_released_paths():
    assert {f"engine.{path}" for path in (*moved.MODULES, *moved.NAMES)} <= set(RELEASED)


def test_an_old_program_runs_in_a_fresh_interpreter():
    program = """
import sys, engine.analysis.checks.report, engine.sources
assert engine.sources.tiles.count((9,), (4,)) == 3 and "torch" not in sys.modules
import numpy as np, torch
from engine.codecs import pca
from engine.codecs.fitting import Task
from engine.codecs.fixed_rate import DitheredCodec
from engine.codecs.info import CodecInfo
from engine.codecs.klt import source_klt
source, cpu = engine.source("banana"), torch.device("cpu")
task = Task(source, CodecInfo(method="pca", source="banana", shape=(2,), bits=8), cpu)
klt = source_klt(source, cpu)[0]
codec = DitheredCodec.on_components(task, klt, [8]).design(klt, np.array([8]), a=15)
assert codec.to_bytes() == next(pca.fit(task, pca.Options(component_bits=8))).freeze().to_bytes()
"""
    subprocess.run([sys.executable, "-c", program], check=True)
