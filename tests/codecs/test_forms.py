"""People's own files through a codec and back, judged on the files themselves."""

import io

import imagecodecs
import numpy as np
import openpyxl
import pandas as pd
import pytest
import soundfile
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st

import engine
from engine import RatescopeError
from engine.codecs import whole_files
from engine.entropy.bitstream import unpack
from engine.errors import DataWarning
from engine.formats.images.deep import ImageFile, image_file
from tests.helpers import QUICK, VECTOR_METHODS

RNG = np.random.default_rng(0)
LEDGER = pd.DataFrame(
    (RNG.normal(size=(200, 3)) * [1, 40, 5]).round(2), columns=["rate", "=profit()", "größe m²"]
)
HILL = np.exp(-((np.indices((48, 40)) - 20) ** 2).sum(0) / 300) + 0.01 * RNG.random((48, 40))


def saved(table, folder, name="table.csv", **more):
    table.to_csv(folder / name, index=False, **more)
    return folder / name


def trained(source, method="pba", **more):
    return engine.load(engine.train(source, method, **more).to_bytes())


def through(codec, name, content, suffix):
    found = whole_files.encoded(codec, name, content)
    return whole_files.decode_to_file(codec, found.stream, suffix), " ".join(found.notes)


def tiff(pixels, **more):
    tifffile.imwrite(buffer := io.BytesIO(), pixels, **more)
    return buffer.getvalue()


def hum(rate, channels=1, subtype="PCM_16"):
    t = np.arange(2 * rate) / rate
    tones = [
        np.sin(2 * np.pi * (220 + 110 * c) * t) / 3 + np.sin(2 * np.pi * 347 * t) / 5
        for c in range(channels)
    ]
    soundfile.write(buffer := io.BytesIO(), np.column_stack(tones), rate, subtype, format="WAV")
    return buffer.getvalue()


def test_columns_are_matched_by_name_and_a_missing_one_is_named(tmp_path):
    codec = trained(saved(LEDGER, tmp_path), bits=36)
    expected = engine.evaluate(codec, tmp_path / "table.csv").distortion
    other = LEDGER.iloc[:, ::-1].assign(extra=1.5).rename(columns={"rate": "Rate "})
    with pytest.warns(DataWarning) as told:
        assert engine.evaluate(codec, saved(other, tmp_path)).distortion == expected < 1e-3
        assert engine.evaluate(codec, engine.source(tmp_path / "table.csv")).distortion < 1e-3
    assert "Left out extra" in " ".join(str(one.message) for one in told)
    with pytest.raises(RatescopeError, match="no column 'rate'"):
        engine.evaluate(codec, saved(LEDGER.iloc[:, 1:], tmp_path))
    with pytest.warns(DataWarning, match="no header"):
        assert engine.evaluate(codec, saved(LEDGER, tmp_path, header=False)).distortion == expected
    with pytest.raises(RatescopeError, match="is sound, but this codec takes a table"):
        whole_files.encoded(codec, "a.wav", hum(8000))


def test_a_table_comes_back_with_its_names_as_text(tmp_path):
    path = saved(LEDGER, tmp_path)
    codec = trained(path, bits=48)
    book = through(codec, "a.csv", path.read_bytes(), ".xlsx")[0]
    header, *rows = openpyxl.load_workbook(io.BytesIO(book)).active.rows
    assert [(cell.value, cell.data_type) for cell in header] == [(c, "s") for c in LEDGER.columns]
    assert np.abs([[cell.value for cell in row] for row in rows] - LEDGER.values).max() < 0.01
    text = through(codec, "a.csv", path.read_bytes(), ".csv")[0]
    assert text.decode("utf-8-sig").startswith("rate,'=profit(),größe m²\n")
    assert through(codec, "again.csv", text, ".tsv")[1] == ""


@settings(max_examples=15)
@given(st.integers(-1, 12), st.integers(-8, 8), st.sampled_from(["linear", "pca", "pba"]))
def test_the_distortion_reported_is_that_between_the_files(tmp_path_factory, far, size, method):
    scale = 10.0**size
    table = LEDGER * scale + np.array([10.0**far, 0, -(3.0**far)]) * scale
    path = saved(table, tmp_path_factory.mktemp("table"))
    control = {"lam": 30 / scale**2} if method == "linear" else {"bits": 96}
    codec = trained(path, method, **control)
    back = through(codec, path.name, path.read_bytes(), ".csv")[0].splitlines()[1:]
    error = np.mean((np.loadtxt(back, delimiter=",") - table.values) ** 2)
    assert engine.evaluate(codec, path).distortion == pytest.approx(error, rel=1e-3)
    assert error < 0.2 * scale**2


@pytest.mark.thorough(except_for=["ntc", "linear", "pba"])
@pytest.mark.parametrize("method", VECTOR_METHODS)
def test_every_method_takes_timestamps(method):
    near = engine.source("banana").held_out(1500).astype(float)
    source = engine.source(near + np.array([1.79e9, 0]))
    codec = trained(source, method, **QUICK[method])
    assert codec.form.origin[0] == pytest.approx(1.79e9, abs=2)
    if not codec.representation_size:
        expected = engine.evaluate(trained(near, method, **QUICK[method]), engine.source(near))
        found = engine.portray(codec, source, quick=True).measurement
        assert found.distortion < 2 * expected.distortion + 1e-3


def test_a_dominant_column_is_named_and_one_option_mends_it(tmp_path):
    path = saved(LEDGER.assign(serial=RNG.integers(10**6, size=200)), tmp_path)
    assert "serial varies far more" in engine.source(path).notes()[-1]
    assert "varies" not in " ".join(engine.source(saved(LEDGER, tmp_path, "b.csv")).notes())
    assert engine.source(path, drop="serial").form.columns == tuple(LEDGER.columns)
    x = pd.read_csv(path).values
    plain, scaled = (trained(engine.source(path, scale=s), bits=28) for s in (False, True))
    errors = [np.mean((c.decompress(c.compress(x)) - x) ** 2, 0) for c in (plain, scaled)]
    assert (errors[0] / x.var(0))[0] > 0.5 > 0.02 > (errors[1] / x.var(0)).max()
    measured = engine.evaluate(scaled, path)
    assert measured.distortion == pytest.approx(errors[1].mean())
    assert measured.scaled_distortion == pytest.approx((errors[1] / x.var(0)).mean(), rel=0.1)


def test_twenty_rows_show_the_codec_and_not_its_padding(tmp_path):
    source = engine.source(saved(LEDGER, tmp_path))
    for lam in (0.003, 0.01, 0.03):
        point = engine.evaluate(engine.train(source, "linear", lam), source)
        assert point.samples == 20 < point.repeats
        assert point.rate == pytest.approx(point.estimated_rate, abs=0.02)


@pytest.mark.parametrize(
    ("rate", "channels", "subtype"), [(44_100, 1, "PCM_16"), (6000, 2, "PCM_24")]
)
def test_a_recording_comes_back_at_its_own_rate(tmp_path, rate, channels, subtype):
    noise = np.random.default_rng(0).uniform(-0.7, 0.7, 40_000)
    soundfile.write(tmp_path / "a.wav", noise, 8000)
    codec = trained(engine.source(tmp_path / "a.wav", frame=16), "linear", lam=1e6)
    content = hum(rate, channels, subtype)
    back, notes = through(codec, "b.wav", content, ".flac")
    original, decoded = (soundfile.read(io.BytesIO(file))[0] for file in (content, back))
    info = soundfile.info(io.BytesIO(back))
    assert (info.samplerate, info.subtype, decoded.shape) == (rate, subtype, original.shape)
    assert np.mean((decoded - original) ** 2) < 0.01 * original.var()
    assert f"from {rate:,} Hz" in notes


@pytest.mark.parametrize(
    "pixels",
    [
        (900 * HILL - 120).astype(np.float32),
        HILL + 1e9,
        (70_000 * HILL).astype(np.int32),
        (2000 * HILL - 1000).astype(np.int16),
        (4000 * HILL).astype(np.uint16),
        (np.dstack([HILL, HILL**2, HILL[::-1]]) * 60_000).astype(np.uint16),
    ],
    ids=lambda pixels: f"{pixels.dtype}-{pixels.ndim}",
)
@pytest.mark.parametrize("own", [True, False], ids=["own codec", "photos-conv"])
def test_a_deep_image_comes_back_at_its_depth(tmp_path, pixels, own):
    (path := tmp_path / "a.tif").write_bytes(tiff(pixels))
    codec = trained(engine.source(path, patch=4), bits=200) if own else engine.load("photos-conv")
    back = tifffile.imread(io.BytesIO(through(codec, "a.tif", path.read_bytes(), ".tif")[0]))
    error = np.mean((back.astype(float) - pixels) ** 2)
    assert (back.dtype, back.shape) == (pixels.dtype, pixels.shape)
    assert error < (0.001 if own else 0.02) * pixels.var()
    if own and pixels.dtype.kind == "f":
        assert engine.evaluate(codec, path).distortion == pytest.approx(error, rel=0.01)


@pytest.mark.parametrize("suffix", [".pgm", ".tif", ".png"])
def test_twelve_bits_stay_twelve_where_the_format_can_say_so(suffix):
    pixels = (4000 * HILL).astype(">u2")
    content = b"P5\n# a scan\n40 48\n4095\n" + pixels.tobytes()
    back = through(engine.load("photos-conv"), "a.pgm", content, suffix)[0]
    if suffix == ".png":
        found = imagecodecs.png_decode(back) / 65_535 * 4095
    elif suffix == ".tif":
        found = tifffile.imread(io.BytesIO(back))
    else:
        assert back.startswith(b"P5 40 48 4095\n")
        found = np.frombuffer(back[14:], ">u2").reshape(48, 40)
    assert np.abs(found.astype(float) - pixels).mean() < 0.01 * 4095


@pytest.mark.parametrize(
    ("peak", "depth"), [(511, 9), (1023, 10), (4095, 12), (32_767, 15), (40_000, 16)]
)
@pytest.mark.parametrize("shape", [(1, 1), (7, 5), (3, 9, 3)])
def test_a_packed_tiff_holds_every_bit(peak, depth, shape):
    pixels = np.random.default_rng(0).integers(peak + 1, size=shape, dtype=np.uint16)
    page = tifffile.TiffFile(io.BytesIO(image_file(ImageFile(pixels, peak), ".tif"))).pages[0]
    assert page.bitspersample == depth
    assert np.array_equal(page.asarray(), pixels)


def test_floats_are_not_squeezed_into_a_png():
    codec = engine.load("photos-conv")
    stream = whole_files.encoded(codec, "a.tif", tiff(HILL)).stream
    assert (stream[4], whole_files.suffix_for(unpack(stream))) == (3, ".tif")
    with pytest.raises(RatescopeError, match=r"Decode it to \.tif"):
        whole_files.decode_to_file(codec, stream, ".png")


def test_the_check_finds_a_codec_for_timestamps_sound(tmp_path):
    path = saved(LEDGER.assign(time=1.79e9 + RNG.normal(0, 30, 200)), tmp_path)
    assert engine.check(trained(path, "linear", lam=1), path, isolate=False).exit_code == 0


@pytest.mark.parametrize("percent", [None, "fraction"])
def test_a_workbooks_percentages_follow_the_codec(tmp_path, percent):
    path = saved(LEDGER.assign(rate=[f"{value}%" for value in LEDGER.rate]), tmp_path)
    codec, book = trained(engine.source(path, percent=percent), bits=60), openpyxl.Workbook()
    book.active.append(["rate", "größe m²", "'=profit()"])
    for rate, profit, size in LEDGER.values.tolist():
        book.active.append([rate / 100, size, profit])
        book.active.cell(book.active.max_row, 1).number_format = "0.00%"
    book.save(buffer := io.BytesIO())
    for name, content in (("a.xlsx", buffer.getvalue()), ("a.csv", path.read_bytes())):
        rates = codec.decompress(whole_files.encoded(codec, name, content).stream)[:, 0]
        assert rates == pytest.approx(LEDGER.rate / (100 if percent else 1), abs=0.002)


def test_values_beyond_the_range_are_named_with_the_harm_done(tmp_path):
    codec = trained(saved(LEDGER, tmp_path), bits=36)
    far = saved(LEDGER.assign(rate=LEDGER.rate + 1000), tmp_path).read_bytes()
    assert "rate comes back off by up to 9" in through(codec, "a.csv", far, ".csv")[1]


def test_a_faint_image_is_stretched_to_suit_the_codec(tmp_path):
    (path := tmp_path / "a.tif").write_bytes(tiff(1000 * HILL))
    back, notes = through(trained(path, "linear", lam=1), "b.tif", tiff(HILL / 1000), ".tif")
    assert np.mean((1000 * tifffile.imread(io.BytesIO(back)) - HILL) ** 2) < 0.01 * HILL.var()
    assert "Rescaled" in notes
