"""A download holds what the page shows, under a name that says what it is."""

import io
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import engine
from engine.codecs import whole_files
from engine.codecs.info import KEPT_LINEAR
from engine.experiments.explore import training_job
from engine.experiments.photographs.gallery import galleries
from engine.jobs.job import Status
from engine.sources.photos import photograph
from pages.explore import ladders
from tests.pages.test_uploads import give, table

PEOPLE = np.rint(np.random.default_rng(0).normal([57, 1700], [9, 8], (600, 2)))


@pytest.fixture
def files(monkeypatch):
    offered = {}

    def note(label, content, name, **options):
        offered[name] = content if callable(content) else lambda: content

    monkeypatch.setattr("streamlit.download_button", note)
    return offered


def pixels_of(content):
    return np.array(Image.open(io.BytesIO(content)), float)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("page", "view"), [("photographs", "realism"), ("perception", "photograph")]
)
def test_the_picture_is_the_streams_decoding_at_the_chosen_realism(open_app, files, page, view):
    open_app(page, view=view, realism=60)
    decoded = engine.load("photos-conv").decompress(files["coffee-step2.5.rsb"](), realism=0.6)
    assert np.abs(pixels_of(files["coffee-step2.5-realism60.png"]()) - 255 * decoded[0]).max() < 1.1


def test_both_sides_of_the_comparison_can_be_downloaded(open_app, files):
    shown = open_app("photographs", against="WebP").readings(0.3)["PSNR"]
    for suffix, text in zip((".webp", ".png"), shown, strict=True):
        (content,) = (make() for name, make in files.items() if name.endswith(suffix))
        error = np.mean((pixels_of(content) - photograph("coffee")) ** 2)
        assert 10 * np.log10(255**2 / error) == pytest.approx(float(text.split()[0]), abs=0.006)


@pytest.mark.thorough
def test_an_aim_out_of_reach_says_which_end_of_the_step_was_met():
    codec, corner = engine.load("photos-conv"), photograph("cat")[:32, :32]
    *_, (_, gallery) = galleries(codec, corner, (0.01, 20.0), 20.0, has_rivals=False)
    for step, end in ((0.25, "finest"), (8, "coarsest")):
        bpp = 8 * len(codec.compress(corner[None], step=step)) / 32**2
        assert f"At {bpp:.2f} bpp the step is at its {end}" in gallery.note


def test_a_codec_that_fell_back_is_named_linear():
    job = training_job(engine.source("gaussian"), "linear", 2, size="small")
    run = replace(job.final_result(), warning=KEPT_LINEAR)
    rung = ladders._rung(job.changed(method="ntc"), Status("done", result=run), True, "mine")
    assert rung.name == f"mine-{rung.drawn_method}-2-seed0" == "mine-linear-2-seed0"


def test_a_decoded_table_has_no_more_digits_than_its_error_can_use(tmp_path):
    (tmp_path / "a.csv").write_bytes(content := table(PEOPLE, "weight,height"))
    codec = engine.train(tmp_path / "a.csv", "linear", 1)
    stream = whole_files.encoded(codec, "a.csv", content).stream
    lines = whole_files.decode_to_file(codec, stream, ".csv").decode().splitlines()[1:]
    assert max(len(cell.partition(".")[2]) for line in lines for cell in line.split(",")) <= 4
    error = np.mean((np.loadtxt(lines, delimiter=",") - PEOPLE) ** 2)
    assert error == pytest.approx(np.mean((codec.decompress(stream) - PEOPLE) ** 2), rel=1e-4)


@pytest.mark.thorough
def test_previews_of_a_table_have_its_column_names(open_app, files):
    app = open_app(source="upload", method="linear", trip=1)
    give(app, "people.csv", table(PEOPLE, "weight,height"))
    stream = next(make() for name, make in files.items() if name.endswith(".rsb"))
    place = [box.label for box in app.test.file_uploader].index("Bitstream (.rsb)")
    previews = give(app, "a.rsb", stream, place).test.dataframe
    assert [list(one.value.columns[1:]) for one in previews] == [["weight", "height"]] * 2
