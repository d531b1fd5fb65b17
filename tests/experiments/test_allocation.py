from pathlib import Path

import numpy as np
import pytest
import pytorch_msssim
import torch
from scipy import integrate, ndimage, stats

import engine
from engine.analysis.fidelity import similarity, similarity_name, snr
from engine.analysis.rivals import standard_codecs
from engine.experiments.allocation import budgets
from engine.experiments.allocation.alignment import entropy_bits
from engine.experiments.allocation.jobs import AccuracyJob, AlignmentJob, BaselinesJob, SeriesJob
from engine.experiments.shipped import shipped_jobs
from engine.files import ASSETS
from engine.jobs.stored import shipped_result

DIGITS = engine.source("mnist").held_out(20)


def test_ssim_matches_its_definition():
    a, b = DIGITS[0].astype(float), 0.8 * DIGITS[0] + 0.2 * DIGITS[1]

    def blur(image):
        return ndimage.gaussian_filter(image, 1.5, radius=5)[5:-5, 5:-5]

    means = (2 * blur(a) * blur(b) + 1e-4) / (blur(a) ** 2 + blur(b) ** 2 + 1e-4)
    spread = blur(a * a) + blur(b * b) - blur(a) ** 2 - blur(b) ** 2
    expected = (means * (2 * (blur(a * b) - blur(a) * blur(b)) + 9e-4) / (spread + 9e-4)).mean()
    assert similarity(DIGITS[:1], b[None], "SSIM", torch.device("cpu")) == pytest.approx(
        expected, abs=1e-4
    )
    assert [similarity_name((side, 999)) for side in (8, 28, 161)] == [None, "SSIM", "MS-SSIM"]


@pytest.mark.parametrize("name", ["SSIM", "MS-SSIM"])
def test_similarity_is_that_of_double_precision_even_on_white(name):
    photo = engine.source("photos").uncut()[0][None, :163, :170]
    white, reference = np.ones_like(photo), getattr(pytorch_msssim, name.lower().replace("-", "_"))
    pairs = [(photo, np.round(8 * photo) / 8), (white, white - 1 / 255), (white, white - 3 / 255)]
    for pair in pairs:
        doubles = (torch.tensor(one).double().permute(0, 3, 1, 2) for one in pair)
        loss = 1 - similarity(*pair, name, torch.device("cpu"))
        assert loss == pytest.approx(1 - float(reference(*doubles, data_range=1)), rel=0.02)
    assert similarity(white, white, name, torch.device("cpu")) == 1


@pytest.mark.parametrize("name", standard_codecs.IMAGE_SETTINGS)
def test_image_codecs_trade_bytes_for_quality_with_fixed_headers(name):
    settings = standard_codecs.IMAGE_SETTINGS[name]
    low, high = (standard_codecs.code_images(DIGITS, settings[end]) for end in (0, -1))
    assert snr(DIGITS, np.array(high.decoded)) > snr(DIGITS, np.array(low.decoded)) + 10
    assert low.headers == high.headers < low.size < high.size
    blank = standard_codecs.code_images(0 * DIGITS + 0.5, settings[0])
    assert blank.size - blank.headers < 20 * len(DIGITS)


def test_aac_comes_back_aligned():
    pytest.importorskip("av", reason="the aac extra is not installed")
    (tune,) = engine.source("melody").uncut()
    finest = list(standard_codecs.code_with_aac(tune, 8000))[-1]
    assert snr(tune, finest.decoded[0]) > 20


@pytest.mark.parametrize("variance", [0.05, 1, 50])
def test_the_entropy_cost_matches_quadrature(variance):
    normal = stats.norm(scale=variance**0.5)

    def integrand(z):
        return -(p := normal.cdf(z + 0.5) - normal.cdf(z - 0.5)) * np.log2(p + 1e-300)

    expected = 2 * integrate.quad(integrand, -8 * variance**0.5 - 1, 0)[0]
    assert entropy_bits(torch.tensor([variance]).double()).item() == pytest.approx(
        expected, abs=1e-3
    )


def test_only_a_concave_cost_finds_the_axes():
    dimension, *costs = AlignmentJob(source="gaussian:dim=16", seed=3).final_result().cosines[-1]
    assert np.square(dimension[:, :4]).sum(axis=1) == pytest.approx(1, abs=0.01)
    assert dimension.max(axis=1).mean() < 0.9
    for cosines in costs:
        assert cosines[:, :4] == pytest.approx(np.eye(4), abs=0.02)


def test_every_shipped_job_has_its_result():
    names = [job.name for job in shipped_jobs()]
    assert len(set(names)) == len(names)
    assert all(map(shipped_result, shipped_jobs()))
    stored = {path.stem for path in (ASSETS / "results").iterdir()}
    assert stored - set(names) == {"example-sweep"}


def test_a_stored_result_is_rebuilt_from_the_data_set_that_it_names():
    rebuilt = {j.name: j.changed(**j.full_data(Path, Path("saved"))) for j in shipped_jobs()}
    assert rebuilt["kodak"].test == rebuilt["density"].test == Path("kodak")
    assert rebuilt["colour"].file == rebuilt["thumbnails"].file == Path("cifar")
    assert rebuilt["flowers"].folder == Path("flowers")
    assert rebuilt["judge"].folder == Path("mnist")


@pytest.mark.thorough
def test_stored_results_are_what_the_jobs_compute():
    series = SeriesJob(source="mnist", method="pba", options=(("whole_bits", True),))
    assert series.final_result().snr == pytest.approx(shipped_result(series).snr, abs=0.05)
    standard = BaselinesJob(source="mnist")
    assert standard.final_result().snr[0].values == pytest.approx(
        shipped_result(standard).snr[0].values, abs=0.1
    )


@pytest.mark.thorough
def test_accuracy_rises_with_rate_and_pba_leads_pca():
    pba = AccuracyJob(source="mnist", method="pba").final_result()
    pca = shipped_result(AccuracyJob(source="mnist", method="pca"))
    assert pba.values[0] < 0.75 < 0.88 < pba.values[-1]
    assert (pba.values[:4] > pca.values[:4] + 0.05).all()


@pytest.mark.parametrize("scale", [False, True])
def test_snr_is_in_the_files_units_whatever_the_codec_subtracts_or_scales(scale):
    rows = np.random.default_rng(0).normal(size=(4000, 5)) * [1, 2, 9, 0.1, 0] + [0, 0, 0, 0, 40]
    source, cpu = engine.source(rows, scale=scale), torch.device("cpu")
    *_, found = budgets.series(source, "lloyd-max", {}, cpu)
    codec, x = engine.train(source, "lloyd-max", bits=16), source.held_out(1000)
    error = np.mean((codec.decompress(codec.compress(x)) - x) ** 2)
    (measured,) = found.snr[0, found.budgets == 16]
    assert measured == pytest.approx(10 * np.log10(np.mean(x**2) / error), abs=0.01)
    spectrum = budgets.spectrum(source, cpu)
    nothing = 10 * np.log10(np.mean(rows**2) / rows.var(axis=0).mean())
    assert spectrum.zero_rate_snr == pytest.approx(nothing, abs=0.15)
    # Lloyd–Max loses under 4.35 dB to water-filling on a Gaussian.
    assert 0 < spectrum.ideal.values[found.budgets == 16][0] - measured < 4.35
