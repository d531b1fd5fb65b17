"""Programs written against a release keep working."""

import subprocess
import sys
from collections import defaultdict
from functools import reduce
from importlib import import_module
from pathlib import Path

import pytest

import engine
from engine import moved

RELEASED = defaultdict(set)
for listing in sorted((Path(__file__).parent / "golden").glob("*/names.txt")):
    for module, *names in map(str.split, listing.read_text("utf-8").splitlines()):
        RELEASED[module].update(names)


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


def test_renamed_attributes_keywords_and_overrides_keep_their_meaning():
    from engine.checking.material import Material

    from engine.sources.banana import Banana

    class Mine(Banana):
        def wholes(self):
            return ("mine",)

    photos = engine.source("photos")
    assert (photos.wholes()[0] == photos.uncut()[0]).all()
    assert Mine().uncut() == Mine().wholes() == ("mine",)
    assert Material(None, None, "", wholes=[1]).uncut == [1]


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
