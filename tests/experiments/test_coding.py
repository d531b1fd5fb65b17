import itertools

import numpy as np
import pytest

from engine.experiments import blahut_arimoto_steps, code_with_lattice, compare_tables
from engine.theory.lattices import LATTICES


@pytest.mark.parametrize(
    ("name", "gap"), list(zip(LATTICES, (0.255, 0.227, 0.194, 0.146), strict=True))
)
def test_each_lattice_leaves_its_known_gap_in_real_bits(name, gap):
    rate, distortion = code_with_lattice(name, 0.18)
    assert LATTICES[name].gap == pytest.approx(gap, abs=0.0006)
    assert rate + np.log2(distortion) / 2 == pytest.approx(gap, abs=0.012)


def test_the_nearest_point_of_d4_is_that_of_a_search():
    points = np.array([p for p in itertools.product(range(-2, 3), repeat=4) if sum(p) % 2 == 0])
    x = np.random.default_rng(0).uniform(-1, 1, (200, 4))
    searched = points[np.square(x[:, None] - points).sum(2).argmin(1)]
    assert np.array_equal(LATTICES["D₄"].nearest(x), searched)


def test_separate_tables_cost_the_mutual_information():
    found = compare_tables(0.7)
    assert found.mutual_information > 0.5
    assert found.separate_rate - found.joint_rate == pytest.approx(
        found.mutual_information, abs=0.02
    )


def test_blahut_arimoto_descends_to_the_gaussians_curve():
    axis = np.linspace(-5, 5, 101)
    steps = list(itertools.islice(blahut_arimoto_steps(np.exp(-(axis**2) / 2), axis, 3), 200))
    assert (np.diff([rate + 3 * distortion for rate, distortion, _ in steps]) < 1e-9).all()
    assert steps[-1][0] == pytest.approx(-np.log2(steps[-1][1]) / 2, abs=0.002)
