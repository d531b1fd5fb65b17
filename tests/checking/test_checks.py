from functools import cache

import numpy as np
import pytest

import engine
from engine.checking import pictures
from engine.checking.position import Baselines, bd_rate
from engine.checking.report import as_html, parse_report
from engine.theory.bound import Bound
from tests.checking import toy_codecs as toys
from tests.helpers import quick_codec

(CAT,) = engine.source("photos").wholes()
IMAGES = np.stack([CAT[60:188, left : left + 128] for left in (20, 160, 300)])


@pytest.fixture
def quickly(monkeypatch):
    """Without the pictures and the baselines, which take most of the time."""
    monkeypatch.setattr(pictures, "_drawn", lambda *arguments: "")
    monkeypatch.setattr(Baselines, "curves", [])


def alarms(report):
    return {f.name: f.status for f in report.findings if f.status in ("warning", "failure")}


@cache
def sound_report():
    return engine.check(toys.Sound(IMAGES), IMAGES)


def test_a_sound_module_passes_every_check_with_a_picture():
    report = sound_report()
    assert [f.status for f in report.findings] == ["pass"] * 8
    assert all(finding.picture for finding in report.findings)
    assert "JPEG" in report.findings[-1].summary
    assert len(report.verdicts[0].exhibits) == 3


@pytest.mark.parametrize(
    ("broken", "name", "status"),
    [
        (toys.ForwardSkipsRounding, "forward", "failure"),
        (toys.EstimatesInNats, "rate", "failure"),
        (toys.KeepsTheMean, "portability", "failure"),
        (toys.DependsOnThreads, "portability", "failure"),
        (toys.DependsOnTheBatch, "portability", "failure"),
        (toys.StaleTables, "tables", "failure"),
        (toys.UnfitPrior, "tables", "failure"),
        (toys.Collapsed, "collapse", "failure"),
        (toys.DividesBySpread, "inputs", "failure"),
        (toys.DoesNotCrop, "inputs", "warning"),
        (toys.Drifts, "drift", "failure"),
    ],
)
def test_each_fault_raises_its_own_alarm(quickly, broken, name, status):
    report = engine.check(lambda: broken(IMAGES), IMAGES)
    assert alarms(report).get(name) == status
    assert next(f.cause for f in report.findings if f.name == name)
    assert report.ok == (status == "warning")


def test_beating_the_bound_is_an_accounting_error(quickly):
    report = engine.check(toys.Smuggles(), "banana")
    assert alarms(report) == {"position": "failure"}
    assert "accounting error" in report.findings[-1].cause


def test_a_plain_object_is_checked_as_far_as_it_can_be():
    report = engine.check(toys.HalfFloats, "banana")
    assert report.ok
    assert report.verdicts[0].rate == 32
    assert [f.name for f in report.findings if f.status == "not applicable"] == [
        "forward",
        "rate",
        "tables",
    ]


def test_a_codec_that_cannot_decode_gets_a_verdict_not_a_traceback():
    report = engine.check(toys.HalfFloats, "gaussian:dim=4")
    assert alarms(report) == {"round-trip": "failure"}


@pytest.mark.parametrize(
    "name",
    [
        "banana-ntc-0.5",
        "banana-ecvq-32",
        "gaussian-ntc-1",
        "sawbridge-ntc-60",
        "mnist-ntc-250",
        "mnist-ntc-16000",
        "mnist-linear-2000",
        "mnist-universal-4.75",
        "banana-ntc-32-variable",
    ],
)
def test_shipped_codecs_raise_no_alarm(quickly, name):
    assert alarms(engine.check(name)) == {}


@pytest.mark.parametrize("method", ["pba", "pca", "lloyd-max", "vic", "bince", "features"])
def test_other_methods_raise_no_alarm(quickly, method):
    assert alarms(engine.check(quick_codec(method))) == {}


def test_bd_rate_of_a_curve_with_a_fifth_more_bits():
    distortions = np.geomspace(0.001, 0.1, 9)
    anchor = Bound("", distortions, -np.log2(distortions))
    assert bd_rate(
        [(-1.2 * np.log2(d), d) for d in (0.002, 0.005, 0.02, 0.05)], anchor
    ) == pytest.approx(20, abs=0.2)
    assert bd_rate([(1, 5), (2, 4)], anchor) is None


def test_a_ladder_of_networks_saves_rate_on_the_linear_codec(monkeypatch):
    monkeypatch.setattr(pictures, "_drawn", lambda *arguments: "")
    report = engine.check([f"banana-ntc-{lam}" for lam in (1, 4, 16, 64)])
    assert -35 < report.bd_rates["the linear codec"] < -12


def test_reports_survive_json_and_keep_text_as_text():
    report = sound_report().model_copy(update={"data": "<script>x</script>"})
    assert parse_report(report.model_dump_json()) == report
    page = as_html(report)
    assert "<script" not in page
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
        engine.check(codec, data)
