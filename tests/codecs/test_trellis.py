import numpy as np
import pytest

import engine
from engine.analysis.portrait import TrellisView
from engine.analysis.stored import shipped_portrait
from engine.codecs import file
from engine.entropy.bitstream import unpack
from engine.entropy.range_coder import decoder_of, exact_model
from engine.errors import FormatError, SettingError
from engine.figures.cells.styles import cells
from engine.training.fitting import checkpoints
from engine.training.rehearsal import rehearsal
from tests.helpers import QUICK, mutations, quick_codec, real_point, resealed

LADDERS = [record for record in engine.shipped() if record.method == "trellis"]
BANANA = engine.source("banana").held_out(20_000, seed=11)


@pytest.mark.thorough(except_for=["2.8"])
@pytest.mark.parametrize("lam", [2.8, 11, 45, 128])
def test_the_gaussian_comes_within_the_target_of_its_bound(lam):
    x = engine.source("gaussian").held_out(100_000, seed=11)
    rate, distortion = real_point(engine.load(f"gaussian-trellis-{lam}"), x)
    assert 0.03 < rate - np.log2(x.var() / distortion) / 2 < 0.07


@pytest.mark.thorough
@pytest.mark.parametrize(("lam", "most"), [(2, 3.015), (8, 4.61), (32, 6.69)])
def test_the_banana_meets_its_targets_shipped_or_freshly_trained(lam, most):
    x = engine.source("banana").held_out(300_000, seed=11)
    for codec in (engine.load(f"banana-trellis-{lam}"), engine.train("banana", "trellis", lam)):
        assert np.dot(real_point(codec, x), (1, lam)) < most


@pytest.mark.thorough
def test_latents_that_name_clusters_are_rounded_on_the_networks_grid():
    codec = engine.train("mixture", "trellis", 1, start="mixture-ntc-1", size="small")
    assert codec.coder.is_plain.all()
    assert engine.evaluate(codec).cost < 1.01 * shipped_portrait("mixture-ntc-1").measurement.cost


def test_no_rung_costs_more_than_that_of_ecvq():
    """The mixture's three clusters make its coarsest rungs a job for a codebook."""
    for record in (record for record in LADDERS if record.source != "mixture" or record.lam > 1):
        own, rival = (
            shipped_portrait(record.name.replace("trellis", method)).measurement
            for method in ("trellis", "ecvq")
        )
        if own.payload_bytes == rival.payload_bytes == 0:  # both decode to the mean
            assert own.cost == pytest.approx(rival.cost, abs=1e-5)
        else:
            assert own.cost <= rival.cost, record.name


def test_a_stream_reads_as_the_manual_says():
    codec = quick_codec("trellis")
    symbols, decoder = (
        codec.symbols(BANANA[:301]),
        decoder_of(unpack(codec.compress(BANANA[:301])).payload),
    )
    states, read = [0, 0, 0], np.zeros_like(symbols)
    for latent in range(2):
        for first in range(0, 301, 3):
            used = [(2 * state & 0o4).bit_count() % 2 for state in states]
            for path in sorted(range(3), key=used.__getitem__):
                table, index = codec.coder.tables[2 * latent + used[path]], 0
                if first + path < 301:
                    index = table.lowest + decoder.decode(exact_model(table.frequencies))
                    read[first + path, latent] = 2 * index + used[path]
                even = 2 * states[path]
                states[path] = (even + ((even & 0o13).bit_count() + index) % 2) % 8
    assert np.array_equal(read, symbols)


def test_a_sample_decodes_differently_in_other_company_but_no_worse():
    codec = quick_codec("trellis")
    there, back = (
        codec.decompress(codec.compress(BANANA)),
        codec.decompress(codec.compress(BANANA[::-1]))[::-1],
    )
    assert (there != back).any(1).mean() > 0.5
    assert np.square(back - BANANA).mean() == pytest.approx(
        np.square(there - BANANA).mean(), rel=0.03
    )


def test_samples_may_span_several_blocks(monkeypatch):
    monkeypatch.setattr("engine.entropy.trellis.coder._BLOCK_VALUES", 200)
    codec, x = quick_codec("trellis"), BANANA[:250]
    parts = [codec.decompress(codec.compress(part)) for part in np.split(x, [100, 200])]
    assert np.allclose(codec.decompress(codec.compress(x)), np.concatenate(parts), atol=1e-5)


def test_a_coin_is_plainly_rounded_and_the_picture_says_so():
    source = engine.source(np.random.default_rng(0).choice([-1.0, 1.0], (3000, 1)))
    codec = engine.train(source, "trellis", **QUICK["trellis"])
    portrait = engine.portray(codec, source)
    assert portrait.measurement.cost == pytest.approx(1, abs=0.1)
    assert portrait.measurement.cells_in_use == 2
    assert "plain rounding" in cells(source, portrait).layout["title"]["text"]


@pytest.mark.parametrize(("spec", "is_curved"), [("banana", True), ("gaussian:dim=2", False)])
def test_only_a_curved_source_is_given_a_network_and_can_be_watched(spec, is_curved):
    with rehearsal(steps=2):
        now = next(checkpoints(spec, "trellis", 8, size="small", states=4))
        assert (now.freeze().architecture.network is not None) == is_curved


@pytest.mark.thorough
def test_a_network_that_does_harm_is_reported():
    start = engine.load("banana-ntc-0.25")
    codec = engine.train("banana", "trellis", 64, size="small", states=4, start=start)
    assert "linear transform would have cost less" in codec.info.warning


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"states": 16}, "4, 8, 32 or 256"),
        ({"start": "banana-ecvq-8"}, "must be an ntc codec"),
        ({"start": "gaussian-ntc-8"}, r"shaped \(2,\)"),
        ({"start": "banana-ntc-8", "transform": "linear"}, "does not go with"),
    ],
)
def test_bad_options_name_their_cause(options, cause):
    with pytest.raises(SettingError, match=cause):
        engine.train("banana", "trellis", 8, size="small", **options)


def test_a_file_with_another_coder_is_refused():
    description, arrays = file.unpack(quick_codec("trellis").to_bytes(), "a codec")
    description = {key: description[key] for key in ("info", "architecture", "fingerprint")}
    with pytest.raises(FormatError, match="damaged"):
        engine.load(file.pack(description | {"coder": "range"}, arrays))


def test_a_damaged_stream_is_refused_and_a_resealed_one_cannot_crash():
    codec = engine.load("banana-trellis-8")
    for stream in mutations(codec.compress(BANANA[:20]), 40):
        with pytest.raises(FormatError):
            codec.decompress(stream)
        try:
            assert np.isfinite(codec.decompress(resealed(stream))).all()
        except FormatError:
            continue


@pytest.mark.thorough(except_for=["banana", "laplace"])
@pytest.mark.parametrize("spec", ["banana", "laplace", "sawbridge", "gaussian:dim=8", "mnist"])
def test_the_picture_has_points_and_real_moves_and_no_cells(spec):
    source = engine.source(spec)
    codec = engine.train(source, "trellis", **QUICK["trellis"] | {"lam": 2 * source.typical_lam()})
    portrait = engine.portray(codec, source, samples=1000)
    view, chart = portrait.view, cells(source, portrait)
    assert isinstance(view, TrellisView)
    assert len(set(view.point_sets)) > 1
    assert "cell" not in str([chart.layout.get("title"), *(t.get("name") for t in chart.data)])
    if source.dimensions <= 2:
        decoded = codec.decompress(codec.compress(source.held_out(1000)))
        assert np.array_equal(view.decoded, decoded[: len(view.decoded)])


def test_show_draws_no_cells():
    shown = engine.show("banana-trellis-8", BANANA[:2000])
    assert "Where points move to" in str(shown.charts[0].layout["title"])


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["banana-trellis-8", "gaussian-trellis-11", "laplace-trellis-1"])
def test_the_check_raises_no_alarm(name):
    report = engine.check(name, baselines=False)
    assert not [found for found in report.findings if found.status in ("warn", "fail")]
