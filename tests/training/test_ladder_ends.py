"""A quick part of `benchmarks/ladder_ends.py`: Explore's own jobs, at their real settings."""

import pytest

import engine
from benchmarks.ladder_ends import offered_sources, stops, trained
from engine.analysis.stored import shipped_portrait
from engine.sources.registry import SOURCES


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("spec", "method", "stop"),
    [
        ("banana", "ntc", "lowest"),
        ("banana", "ecvq", "lowest"),
        ("banana", "linear", "highest"),
        ("gaussian", "ntc", "default"),
        ("gaussian", "ecvq", "lowest"),
        ("gaussian", "linear", "highest"),
        ("sawbridge", "ntc", "lowest"),
        ("mnist", "linear", "lowest"),
    ],
)
def test_a_run_ends_near_the_shipped_codec_and_its_file_codes(spec, method, stop):
    source = engine.source(spec)
    lam = stops(source)[stop]
    cost = trained(source, method, lam).portrait.measurement.cost
    assert cost < 1.05 * shipped_portrait(f"{spec}-{method}-{lam:g}").measurement.cost


@pytest.mark.thorough
def test_digits_at_the_default_lambda_reach_a_cost_of_72():
    source = engine.source("mnist")
    assert trained(source, "ntc", source.typical_lam()).portrait.measurement.cost <= 72


def test_the_benchmark_takes_every_source_and_the_controls_that_others_bring_up():
    specs = [source.spec for source in offered_sources()]
    assert len(specs) == len(set(specs))
    assert {*SOURCES, "sawbridge:jumps=4", "gaussian:dim=64,spectrum=flat"} <= set(specs)
