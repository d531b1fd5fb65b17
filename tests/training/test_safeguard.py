import numpy as np
import pytest

import engine
from tests.helpers import real_point


def costs(source, lam, **options):
    x = source.held_out(2000)
    codecs = engine.train(source, "ntc", lam, **options), engine.train(source, "linear", lam)
    points = [real_point(engine.load(codec.to_bytes()), x) for codec in codecs]
    return codecs[0], [rate + lam * distortion for rate, distortion in points]


def test_ntc_is_not_held_back_by_its_few_latents():
    source = engine.source(np.random.default_rng(0).normal(size=(4000, 80)))
    _, (learned, linear) = costs(source, 3000, steps=40)
    assert learned < 1.03 * linear


@pytest.mark.thorough
def test_ntc_that_overfits_a_wide_table_gives_way_and_says_so():
    rng = np.random.default_rng(0)
    source = engine.source(rng.normal(size=(200, 30)) @ rng.normal(size=(30, 30)))
    codec, (learned, linear) = costs(source, 2, steps=150)
    assert learned < 1.03 * linear
    assert (codec.method, "linear codec" in codec.info.warning) == ("ntc", True)


@pytest.mark.thorough
def test_a_second_stage_keeps_what_the_networks_found_and_codes_the_rest():
    rng = np.random.default_rng(0)
    curved = 3 * engine.source("sawbridge").held_out(6000)[:, ::16]
    source = engine.source(np.hstack([curved, 0.3 * rng.normal(size=(6000, 40))]))
    codec, (learned, linear) = costs(source, 3000, steps=100)
    assert codec.latents > 32
    assert learned < 1.03 * linear
    assert engine.evaluate(codec, source).cost == pytest.approx(learned, rel=1e-4)
