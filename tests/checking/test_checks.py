from functools import cache, partial

import numpy as np
import pytest

import engine
from engine.analysis.comparison import bd_rate
from engine.checking.report import pictures
from engine.checking.report.document import parse_report
from engine.checking.report.page import as_html
from engine.theory.bound import Bound
from tests.checking import toy_codecs as toys
from tests.helpers import quick_codec

(CAT,) = engine.source("photos").uncut()
IMAGES = np.stack([CAT[60:188, left : left + 128] for left in (20, 160, 300)])


@pytest.fixture
def quickly(monkeypatch):
    """In this process, and without the pictures and the baselines."""
    monkeypatch.setattr(pictures, "_drawn", lambda *arguments: "")
    return partial(engine.check, isolate=False, baselines=False)


def alarms(report):
    """But for the warning that it was checked in this process."""
    found = (f for f in report.findings if f.is_alarm and "NOT checked" not in f.summary)
    return {f.name: f.status for f in found}


@cache
def sound_report():
    return engine.check(toys.Sound(IMAGES), IMAGES)


def test_a_sound_module_passes_every_check():
    report = sound_report()
    assert [f.status for f in report.findings] == ["pass"] * 19
    assert "JPEG" in report.findings[-1].summary
    assert [len(image.decodings) for image in report.images] == [2] * 3  # its own, and JPEG's


@pytest.mark.thorough(except_for=["Forward", "Stale", "Collapsed", "Estimates"])
@pytest.mark.parametrize(
    ("broken", "name", "status"),
    [
        (toys.ForwardSkipsRounding, "forward", "failure"),
        (toys.EstimatesInNats, "rate", "failure"),
        (toys.KeepsTheMean, "portability", "failure"),
        (toys.StaleTables, "tables", "failure"),
        (toys.UnfitPrior, "tables", "warning"),
        (toys.Collapsed, "collapse", "failure"),
        (toys.DividesBySpread, "inputs", "failure"),
        (toys.DoesNotCrop, "inputs", "warning"),
        (toys.Drifts, "drift", "warning"),
    ],
)
def test_each_fault_raises_its_own_alarm(quickly, broken, name, status):
    report = quickly(lambda: broken(IMAGES), IMAGES)
    assert alarms(report).get(name) == status
    assert report.ok == (status == "warning")


@pytest.mark.thorough(except_for=["0.3"])
@pytest.mark.parametrize(("loss", "status"), [(0.05, None), (0.3, "warning"), (0.7, "failure")])
def test_the_forward_pass_is_judged_by_what_decoding_loses(quickly, loss, status):
    class Hopeful(toys.Sound):
        def forward(self, x):
            output = super().forward(x)
            return output | {"x_hat": x + (output["x_hat"].clamp(0, 1) - x) * 10 ** (-loss / 20)}

    report = quickly(Hopeful(IMAGES), IMAGES)
    assert alarms(report).get("forward") == status
    assert next(f.value for f in report.findings if f.name == "forward") == pytest.approx(
        loss, 0.01
    )


@pytest.mark.thorough
def test_a_decoder_that_depends_on_its_threads_fails_elsewhere(quickly):
    report = quickly(toys.DependsOnThreads(IMAGES), IMAGES, isolate=True)
    assert alarms(report)["hardware"] == "failure"


def test_beating_the_bound_is_an_accounting_error(quickly):
    report = quickly(toys.Smuggles(), "banana")
    assert alarms(report) == {"position": "failure", "accounting": "failure"}
    assert "accounting error" in report.findings[-1].cause


def test_a_plain_object_is_checked_as_far_as_it_can_be(quickly):
    report = quickly(toys.HalfFloats, "banana", baselines=True)
    assert report.ok
    assert report.verdicts[0].rate == 32
    skipped = {f.name for f in report.findings if f.status == "not applicable"}
    assert skipped == {"forward", "rate", "tables", "hardware"}


def test_a_codec_that_cannot_decode_gets_a_verdict_not_a_traceback(quickly):
    assert alarms(quickly(toys.HalfFloats, "gaussian:dim=4")) == {"round-trip": "failure"}


@pytest.mark.thorough(except_for=["banana-ntc-0.5", "mnist-ntc-250"])
@pytest.mark.parametrize(
    "name",
    [
        "banana-ntc-0.5",
        "banana-ecvq-32",
        "gaussian-ntc-1",
        "gaussian-dim64-ntc-4",
        "sawbridge-ntc-60",
        "mnist-ntc-250",
        "mnist-ntc-16000",
        "mnist-linear-2000",
        "mnist-universal-4.75",
        "banana-ntc-32-variable",
    ],
)
def test_shipped_codecs_raise_no_alarm(quickly, name):
    assert alarms(quickly(name)) == {}


@pytest.mark.thorough(except_for=["pba", "vic"])
@pytest.mark.parametrize("method", ["pba", "pca", "lloyd-max", "vic", "bince", "features"])
def test_other_methods_raise_no_alarm(quickly, method):
    assert alarms(quickly(quick_codec(method))) == {}


def test_bd_rate_of_a_curve_with_a_fifth_more_bits():
    distortions = np.geomspace(0.001, 0.1, 9)
    anchor = Bound("", distortions, -np.log2(distortions))
    assert bd_rate(
        [(-1.2 * np.log2(d), d) for d in (0.002, 0.005, 0.02, 0.05)], anchor
    ) == pytest.approx(20, abs=0.2)
    assert bd_rate([(1, 5), (2, 4)], anchor) is None


def test_a_ladder_of_networks_saves_rate_on_the_linear_codec(quickly):
    report = quickly([f"banana-ntc-{lam}" for lam in (1, 4, 16, 64)], baselines=True)
    assert -35 < report.bd_rates["the linear codec"] < -12


def test_reports_survive_json_and_keep_text_as_text():
    report = sound_report().model_copy(update={"data": "<script>x</script>"})
    assert parse_report(report.model_dump_json()) == report
    page = as_html(report)
    assert "<script>x" not in page
    assert 'src="http' not in page
    for bad in (
        b"\xff",
        b"{}",
        report.model_dump_json().replace('"picture":"', '"picture":"\\">', 1),
    ):
        with pytest.raises(engine.RatescopeError, match="not a report"):
            parse_report(bad)


@pytest.mark.parametrize(
    ("codec", "data", "cause"),
    [
        ("nowhere:make", "banana", "Cannot import"),
        (3, "banana", "not a codec"),
        (toys.HalfFloats, None, "--data"),
        ("banana-ntc-8", "mnist", "shaped"),
    ],
)
def test_bad_requests_name_their_cause(codec, data, cause):
    with pytest.raises(engine.RatescopeError, match=cause):
        engine.check(codec, data, isolate=isinstance(codec, str))
