import numpy as np
import pytest

from sysidlib.numerics.line_search import minimise


@pytest.mark.parametrize("best", np.random.default_rng(0).uniform(100, 110, 5))
def test_a_kink_is_found_to_eleven_digits_of_the_interval(best):
    assert minimise(lambda x: np.abs(x - best), 100, 110).point == pytest.approx(best, abs=5e-11)


@pytest.mark.parametrize(("inset", "on_edge"), [(-1, True), (0.9e-5, True), (1.1e-5, False)])
@pytest.mark.parametrize(("end", "inwards"), [(100, 1), (110, -1)])
def test_the_edge_is_a_millionth_of_the_interval(inset, on_edge, end, inwards):
    assert minimise(lambda x: np.abs(x - end - inwards * inset), 100, 110).on_edge == on_edge


def test_the_line_search_finds_a_narrow_deep_hollow_beside_a_wide_one():
    best = minimise(lambda x: np.minimum((x - 0.2) ** 2 + 0.001, 3 * np.abs(x - 0.8437)), 0, 1)
    assert best.point == pytest.approx(0.8437, abs=1e-9)
    assert not best.on_edge
    assert minimise(lambda x: -x, 0, 1).on_edge


def test_the_four_deepest_hollows_are_followed():
    found = minimise(lambda x: np.abs(x % 1 - 0.5) + np.floor(x), 0, 10)
    assert found.hollows[:, 0] == pytest.approx([0.5, 1.5, 2.5, 3.5])


def test_a_flat_loss_still_has_a_minimum():
    assert minimise(np.zeros_like, 0, 1).value == 0
