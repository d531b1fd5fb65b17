import base64
import io
import re

import numpy as np
import pytest
from PIL import Image

import engine
from engine.analysis.comparison import Curve, extra_rate
from engine.analysis.metrics import METRICS
from engine.experiments.photographs.gallery import shrunk
from engine.experiments.photographs.jobs import DensityJob, KodakJob, PhotoJob, TextureJob
from engine.figures.export import files
from engine.figures.export.resolving import figures_of, parse_scene
from engine.figures.export.table import has_table
from engine.jobs.stored import shipped_result
from engine.sources.photos import photograph
from tests.helpers import assert_public
from tests.pages.test_code import code_on, missing_from, printed_by


def pixels_of(image):
    return np.array(Image.open(io.BytesIO(base64.b64decode(image["source"].partition(",")[2]))))


@pytest.mark.parametrize("rival", ["JPEG", "WebP", "AVIF", "JPEG XL"])
def test_both_sides_have_the_same_size_and_the_readings_are_of_the_pictures(open_app, rival):
    app = open_app("photographs", against=rival)
    frame = next(frame for frame in app.scene()["frames"] if frame["value"] == 0.45)
    readings = app.readings(0.45)
    theirs, ours = (float(text.split()[-1]) for text in readings["Bits per pixel"])
    assert ours == pytest.approx(0.45, rel=0.02)
    assert theirs == pytest.approx(ours, rel=0.06)
    for image, text in zip(frame["charts"][0]["layout"]["images"], readings["PSNR"], strict=True):
        error = np.mean((pixels_of(image) - photograph("coffee").astype(float)) ** 2)
        assert float(text.split()[0]) == pytest.approx(10 * np.log10(255**2 / error), abs=0.006)


def test_the_stored_streams_decode_to_the_stored_pictures():
    for rate in shipped_result(PhotoJob()).rates[::3]:
        decoded = engine.load("photos-conv").decompress(rate.stream.tobytes())[0]
        shown = np.array(Image.open(io.BytesIO(rate.versions[0].picture.tobytes())))
        assert np.abs(255 * decoded - shown).max() < 0.6
        assert rate.bit_map.sum() / 8 == pytest.approx(len(rate.stream) - 32, abs=8)


def test_on_kodak_it_is_well_ahead_of_webp_over_the_promised_range():
    found = shipped_result(KodakJob())
    curves = {
        n: Curve(name=n, points=p.tolist()) for n, p in zip(found.names, found.points, strict=True)
    }
    assert extra_rate(curves["Ours"], curves["WebP"]) < -12
    rates = dict(zip(found.steps, found.points[0][:, 0], strict=True))
    assert rates[2.5] < 0.2 < 1 < rates[0.375]


def test_the_context_models_estimate_is_near_the_codecs_real_rate():
    found, real = shipped_result(DensityJob()), shipped_result(KodakJob())
    estimate = found.contextual[found.steps == 0.5].sum()
    assert estimate == pytest.approx(real.points[0][real.steps == 0.5][0, 0], rel=0.2)


@pytest.mark.parametrize("view", ["realism", "bits", "kodak", "densities", "steps"])
def test_every_view_opens_finished(open_app, view):
    app = open_app("photographs", view=view)
    assert app.scene()["frames"]
    assert "Stop" not in [button.label for button in app.test.button]


@pytest.mark.parametrize("view", ["compare", "bits", "steps"])
def test_pictures_export_as_figures_but_not_as_tables(open_app, view):
    scene = parse_scene(open_app("photographs", view=view).stage()["scene"])
    charts = figures_of(scene, scene["frames"][0])
    assert all(files.still(chart, "png").startswith(b"\x89PNG") for chart in charts)
    assert has_table(charts[0]) == (view != "compare")


def test_a_large_upload_is_shrunk_and_says_so():
    pixels, note = shrunk(np.zeros((3000, 4000), np.uint8))
    assert (pixels.shape, "4,000 × 3,000" in note) == ((750, 1000), True)


@pytest.mark.thorough
def test_the_kodak_code_prints_what_the_job_measures(open_app, tmp_path):
    Image.fromarray(photograph("cat")[:64, :96]).save(tmp_path / "one.png")
    code = code_on(open_app("photographs", view="kodak", code=1))
    assert_public(code, "kodak")
    # Two of its steps, in this process, keep the test short.
    code = re.sub(r"step=\[.*\]\)", "step=[2.5, 1.0]), isolate=False", code)
    printed = printed_by(code.replace("path/to/kodak", tmp_path.as_posix()))
    measured = KodakJob(test=tmp_path).final_result()
    assert not missing_from(printed, " ".join(f"{v:.4f}" for v in measured.points[0][-2]))
    assert not missing_from(printed, " ".join(f"{v:.4f}" for v in measured.points[3].ravel()))


def test_another_score_has_rivals_tuned_for_it(open_app):
    app = open_app("photographs", against="AVIF", score="ssimulacra2")
    frame = next(frame for frame in app.scene()["frames"] if frame["value"] == 0.45)
    shown = (pixels_of(image) for image in frame["charts"][0]["layout"]["images"])
    scores = [METRICS["ssimulacra2"].measure(photograph("coffee"), pixels) for pixels in shown]
    assert app.readings(0.45)["SSIMULACRA 2"] == [f"{score:.1f}" for score in scores]
    by_psnr = open_app("photographs", against="AVIF").readings(0.45)["PSNR"]
    assert float(app.readings(0.45)["PSNR"][0][:-3]) < float(by_psnr[0][:-3])


def test_the_realism_view_holds_two_decodings_of_its_stream(open_app):
    stream = shipped_result(TextureJob()).streams[0].stream.tobytes()
    images = open_app("photographs", view="realism").scene()["charts"][0]["layout"]["images"]
    for image, realism in zip(images, (0, 0, 1), strict=True):
        decoded = engine.load("photos-conv").decompress(stream, realism=realism)[0]
        assert np.abs(255 * decoded - pixels_of(image)).max() < 0.6


def test_an_export_has_the_realism_on_screen(open_app):
    scene = parse_scene(open_app("photographs", view="realism").stage()["scene"])
    stills = (files.still(figures_of(scene, scene["frames"][at])[0], "png") for at in (0, 5, 10))
    low, middle, high = (np.float32(Image.open(io.BytesIO(still))) for still in stills)
    assert np.abs(middle - (low + high) / 2).mean() < np.abs(high - low).mean() / 3


@pytest.mark.thorough
@pytest.mark.parametrize(("query", "points"), [({"view": "densities"}, 1), ({"view": "steps"}, 14)])
def test_the_other_studies_code_runs_on_a_folder(open_app, tmp_path, query, points):
    for index in range(3):
        Image.fromarray(photograph("cat")[: 64 + 8 * index, :96]).save(tmp_path / f"{index}.png")
    code = code_on(open_app("photographs", code=1, **query)).replace("steps=400", "steps=2")
    assert_public(code, query)
    printed = printed_by(re.sub(r"path/to/\w+", tmp_path.as_posix(), code))
    assert printed.count("dB") == points
