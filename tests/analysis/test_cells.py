import numpy as np
import pytest
import torch

import engine
from engine import records
from engine.analysis.borders import bisect, plane_grid, trace_borders
from engine.analysis.slices import pick_cell
from engine.analysis.stored import shipped_portrait
from engine.analysis.views import portray
from engine.codecs.base import Context
from tests.helpers import quick_codec, real_point

CPU = torch.device("cpu")


def test_evaluate_agrees_with_the_bytes():
    codec, x = quick_codec("linear"), engine.source("banana").held_out(20_000)
    measured = engine.evaluate(codec, x)
    assert (measured.rate, measured.distortion) == pytest.approx(real_point(codec, x))
    assert measured.cost == pytest.approx(measured.rate + 8 * measured.distortion)
    assert measured.cells_in_use == len(np.unique(codec.symbols(x), axis=0))


def test_a_round_border_is_traced_finer_than_the_grid():
    grid = plane_grid(((-2, 2), (-2, 2)), 41, CPU)
    border = trace_borders(lambda at: (at.norm(dim=1) > 1.03).long(), grid, rounds=8)
    assert np.linalg.norm(border, axis=1) == pytest.approx(1.03, abs=0.003)
    assert np.linalg.norm(np.diff(border, axis=0), axis=1).sum() == pytest.approx(6.47, rel=0.01)


def test_ecvq_borders_lie_where_two_cells_cost_the_same():
    codec, view = engine.load("banana-ecvq-2"), shipped_portrait("banana-ecvq-2").view
    on_border = view.borders[~np.isnan(view.borders[:, 0])]
    cells = np.arange(len(codec.points), dtype=np.int32)[:, None]
    errors = ((on_border[:, None] - codec.decode_symbols(cells)) ** 2).mean(axis=2)
    costs = np.sort(codec.coder.code_lengths(cells)[:, 0] + 2 * errors, axis=1)
    assert np.median(costs[:, 1] - costs[:, 0]) < 0.1


def test_scalar_cells_have_their_gaussian_probabilities():
    view = shipped_portrait("gaussian-ntc-8").view
    cumulative = torch.special.ndtr(torch.tensor([-np.inf, *view.thresholds, np.inf])).numpy()
    cell = np.searchsorted(view.thresholds, view.codebook.points[:, 0])
    assert view.codebook.probabilities == pytest.approx(np.diff(cumulative)[cell], abs=0.003)


def test_sawbridge_intervals_explain_the_measured_distortion():
    portrait = shipped_portrait("sawbridge-ntc-60")
    widths = np.diff(portrait.view.edges)
    assert portrait.measurement.distortion == pytest.approx(widths @ widths / 6, rel=0.02)


def test_picking_an_anchor_decodes_that_digit():
    view = shipped_portrait("mnist-ntc-2000").view
    corners = view.originals[list(view.anchors)]
    picked = pick_cell(engine.load("mnist-ntc-2000"), corners, view.anchor_positions[1].tolist())
    assert picked.image == pytest.approx(view.reconstructions[view.anchors[1]], abs=1e-3)
    assert picked.bits == pytest.approx(view.bits[view.anchors[1]])


@pytest.mark.thorough(except_for=["banana", "gaussian", "mnist"])
@pytest.mark.parametrize("source", ["gaussian", "banana", "sawbridge", "gaussian:dim=4", "mnist"])
def test_portraits_name_their_device_and_survive_storage(source):
    codec = quick_codec("linear", source)
    with torch.device("meta"):
        portrait = portray(codec, engine.source(source), quick=True)
    stored = records.loads(records.dumps(portrait))
    assert stored.measurement == portrait.measurement
    assert records.dumps(stored.view) == records.dumps(portrait.view)


def test_cell_maps_and_metrics_run_on_the_meta_device():
    codec = engine.load("banana-ntc-8", "meta")
    points = plane_grid(((0, 1), (0, 1)), 8, codec.device).reshape(-1, 2)
    found = bisect(lambda at: codec.quantize(at, Context()).sum(1), points, points + 1, 2)
    assert codec.squared_errors(points, found).is_meta
