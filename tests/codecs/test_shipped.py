from collections import Counter

import pytest

import engine
from engine.analysis.stored import shipped_portrait, source_bound
from engine.codecs.registry import methods_of
from engine.files import ASSETS
from engine.theory.sawbridge import entropy_distortion
from tests.helpers import BEST_COST, real_point

LADDERS = [
    r for r in engine.shipped() if r.method in methods_of("entropy-coded") and not r.is_variant
]


def test_ladders_are_long_enough():
    rungs = Counter(record.source for record in LADDERS if record.method == "ntc")
    assert min(rungs["banana"], rungs["gaussian"], rungs["sawbridge"]) >= 12
    assert rungs["mnist"] >= 6


def test_assets_stay_small():
    assert sum(path.stat().st_size for path in ASSETS.rglob("*")) < 90e6


def test_every_file_has_a_recipe():
    codecs = {record.path for record in engine.shipped()}
    textures = {r.path.with_suffix(".texture") for r in engine.shipped() if r.method == "conv"}
    assert set((ASSETS / "codecs").iterdir()) == codecs | textures


@pytest.mark.thorough(except_for=["banana-8"])
@pytest.mark.parametrize("method", ["ntc", "ecvq"])
@pytest.mark.parametrize(("source", "lam"), [(s, lam) for s in BEST_COST for lam in BEST_COST[s]])
def test_cost_is_near_the_best_known(source, method, lam):
    x = engine.source(source).held_out(500_000, seed=11)
    rate, distortion = real_point(engine.load(f"{source}-{method}-{lam}"), x)
    allowed = 0.015 if (source, method, lam) == ("banana", "ntc", 32) else 0.01
    assert rate + lam * distortion == pytest.approx(BEST_COST[source][lam], rel=allowed)


@pytest.mark.thorough(except_for=["60"])
@pytest.mark.parametrize("lam", engine.source("sawbridge").ladder())
def test_sawbridge_networks_sit_on_the_optimum(lam):
    x = engine.source("sawbridge").held_out(10_000, seed=11)
    rate, distortion = real_point(engine.load(f"sawbridge-ntc-{lam:g}"), x)
    assert rate == pytest.approx(entropy_distortion(distortion), abs=0.05 if rate <= 4 else 0.15)


@pytest.mark.parametrize(("lam", "plain_network"), [(2000, 60.2), (8000, 130.3)])
def test_mnist_networks_beat_the_plain_recipe_on_unseen_digits(lam, plain_network):
    digits = engine.source("mnist").training_samples(4000)
    rate, distortion = real_point(engine.load(f"mnist-ntc-{lam}"), digits)
    assert rate + lam * distortion < plain_network


@pytest.mark.thorough(except_for=["-8"])
@pytest.mark.parametrize("record", LADDERS, ids=lambda record: record.name)
def test_stored_numbers_belong_to_the_codec(record):
    codec, portrait = engine.load(record.name), shipped_portrait(record.name)
    assert (codec.source, codec.method, codec.lam) == (record.source, record.method, record.lam)
    assert portrait.fingerprint == codec.fingerprint.hex()
    stored, fresh = portrait.measurement, engine.evaluate(codec, samples=1000)
    assert stored.rate == pytest.approx(fresh.rate, abs=5 * fresh.rate_error + 0.04)
    assert stored.distortion == pytest.approx(fresh.distortion, abs=5 * fresh.distortion_error)
    assert stored.payload_bytes == pytest.approx(
        stored.estimated_rate * stored.samples / 8, rel=0.005, abs=8
    )
    bound = source_bound(record.source)
    if bound.is_limit:
        assert stored.rate >= bound.rate_at(stored.distortion + 4 * stored.distortion_error) - 0.01


def test_no_shipped_network_is_much_worse_than_the_linear_codec():
    names = {record.name for record in LADDERS}
    for name in names:
        linear = name.replace("-ntc-", "-linear-").removesuffix("-conv")
        if "-ntc-" in name and linear in names:
            costs = [shipped_portrait(one).measurement.cost for one in (name, linear)]
            assert costs[0] < 1.03 * costs[1], name
