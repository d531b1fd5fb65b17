"""The numbers that go in a paper, against a direct calculation."""

import io
import json
from pathlib import Path

import numpy as np
import pytest
import torch
from PIL import Image
from pytorch_msssim import ms_ssim

import engine
from engine.analysis.comparison import Curve, extra_rate, parse_curves
from engine.checking.report.document import parse_report
from engine.checking.report.page import as_html
from engine.formats.media import to_pixels
from tests.checking import zoo

(CAT,) = map(to_pixels, engine.source("photos").uncut())
PHOTOS = {"&ltwide.png": CAT[:170, :230], "tall.png": CAT[70:290, 250:415]}


def jpeg_directly(pixels, quality):
    Image.fromarray(pixels).save(buffer := io.BytesIO(), "JPEG", quality=quality)
    pair = [torch.tensor(np.array(one, float)) for one in (pixels, Image.open(buffer))]
    psnr = 10 * np.log10(255**2 / float((pair[0] - pair[1]).square().mean()))
    similarity = ms_ssim(*(one.permute(2, 0, 1)[None] for one in pair), data_range=255)
    return 8 * len(buffer.getvalue()) / pixels[..., 0].size, psnr, float(similarity)


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("photos")
    for name, pixels in PHOTOS.items():
        Image.fromarray(pixels).save(folder / name)
    qualities = (10, 35, 70, 85)
    rates, dbs, _ = np.mean(
        [[jpeg_directly(p, q) for q in qualities] for p in PHOTOS.values()], 0
    ).T
    results = {"bpp": list(rates / 2), "psnr-rgb": list(dbs)}
    (folder / "half.json").write_text(json.dumps({"name": "$half <i>", "results": results}))
    (folder / "far.csv").write_text(f"bpp,PSNR\n3,{dbs[-1] - 0.5}\n4,60")
    curves = [folder / "half.json", folder / "far.csv"]
    return engine.check(
        zoo.Jpeg, folder, sweep={"quality": qualities}, curves=curves, isolate=False
    )


def test_jpegs_figures_are_those_of_a_direct_calculation(report):
    verdict = report.verdicts[1]
    direct = {name: jpeg_directly(pixels, 35) for name, pixels in PHOTOS.items()}
    expected = np.mean(list(direct.values()), 0)
    assert (verdict.bpp, verdict.psnr, verdict.ms_ssim) == pytest.approx(expected, rel=1e-4)
    assert [row.name for row in verdict.rows] == sorted(direct, key=lambda name: direct[name][1])


def test_a_sweep_is_one_curve_among_the_others(report):
    assert 10 < report.bd_rates["JPEG"] < report.bd_rates["AVIF"]  # the rival JPEG is tuned
    assert report.bd_rates["$half <i> (imported)"] == pytest.approx(100, abs=0.01)
    assert report.bd_rates["WebP"] > 10
    assert "overlap by only 0.5 dB" in report.bd_refusals["far (imported)"]
    assert {"Jpeg", "JPEG", "WebP", "far (imported)"} <= set(report.chart.plot.lines)
    assert parse_report(report.model_dump_json()) == report
    assert "<i> (" not in as_html(report)
    assert "&amp;ltwide.png" in as_html(report)


def test_bd_rate_of_straight_lines_is_their_gap():
    def line(gap, dbs):
        return Curve(name="", points=[(2 ** (db / 6 + gap), db) for db in dbs])

    assert extra_rate(line(-1, (30, 32, 37)), line(0, (28, 33, 35, 40))) == pytest.approx(-50)
    with pytest.raises(engine.RatescopeError, match="overlap"):
        extra_rate(line(0, (20, 30)), line(0, (28, 40)))


@pytest.mark.parametrize(
    "content",
    [
        b"codec,bpp,psnr_rgb\nA,0.5,30\nA,1,33.5\n",
        b"On Kodak\n\nname,bpp,psnr\nA,0.5,30\nA,1,33.5\nTotal,1.5,63.5",
        "\ufeffPSNR (dB);BPP\r\n33,5;1\r\n30;0,5\r\n".encode("utf-16-le"),
        b'{"results": {"psnr": [30, 33.5], "bpp": [0.5, 1], "encoding_time": [1, 2]}}',
    ],
)
def test_curves_are_read_as_people_save_them(content):
    assert parse_curves(content, "A.txt") == [
        Curve(name="A", points=((0.5, 30), (1, 33.5)), origin="imported")
    ]


@pytest.mark.parametrize("content", [b"", b"\xff\0", b"{", b"{}", b"bpp,psnr\n1,nan", b"a,b\n1,2"])
def test_other_files_are_refused(content):
    with pytest.raises(engine.RatescopeError, match="holds no curve"):
        parse_curves(content, "x.csv")


class Scaled(torch.nn.Module):
    def __init__(self):
        super().__init__()
        self.levels = torch.nn.Parameter(torch.zeros(()))

    def compress(self, x):
        return zoo.Uniform(self.levels.item()).compress(x)

    def decompress(self, data):
        return zoo.Uniform(self.levels.item() or 1).decompress(data)


def test_checkpoints_are_loaded_as_weights_alone(tmp_path):
    from safetensors.torch import save_file

    def check(*names):
        checkpoints = [tmp_path / name for name in names]
        x = np.random.default_rng(0).normal(size=(64, 8))
        return engine.check(Scaled, x, checkpoint=checkpoints, isolate=False, baselines=False)

    save_file({"levels": torch.tensor(4.0)}, tmp_path / "a.safetensors")
    torch.save({"epoch": 3, "state_dict": {"module.levels": torch.tensor(8.0)}}, tmp_path / "b.pth")
    torch.save({"other": torch.ones(1)}, tmp_path / "c.pth")
    torch.save({"levels": Path()}, tmp_path / "d.pth")
    report = check("a.safetensors", "b.pth")
    assert report.verdicts[1].snr - report.verdicts[0].snr == pytest.approx(6.02, abs=0.5)
    assert len(report.curves[0].points) == 2
    assert "weights were not loaded" in check("c.pth").opening()[0]
    assert "weights were not loaded" in check().opening()[1]
    with pytest.raises(engine.RatescopeError, match="could run code"):
        check("d.pth")
