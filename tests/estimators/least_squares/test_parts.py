"""The steps of ELS and the guard of RLS, against plain transcriptions."""

from contextlib import nullcontext
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import mirror_record

import sysidlib as sid
from sysidlib.estimators.least_squares import els, els_kernels
from sysidlib.estimators.least_squares.armax import Armax, Point


def point(misfit, H=1.0, sse=100.0):
    return Point(np.zeros(1), np.eye(1), np.array([[H]]), np.array([misfit]), sse)


@pytest.mark.parametrize(
    ("misfit", "misfits", "thetas"),
    [
        (0.49, [0.09], ["near", 0.245]),
        (0.49, [0.1, 0.1], ["near", 0.245, 0.245]),
        (0.51, [0.1], [0.255]),
        (2, [3, 3, 3, 3, 3], [1, 0.5, 0.2, 0.05, 2]),
    ],
)
def test_newtons_step_is_shortened_and_then_given_up_for_a_plain_one(misfit, misfits, thetas):
    """The noise's variance is 1, and H is 2."""
    tried, answers = [], iter(misfits)

    def at(theta):
        tried.append(theta[0])
        return point(next(answers))

    def near(_, theta):
        tried.append("near")
        return at(theta)

    problem = SimpleNamespace(rows=100, known=1, nc=0, at=at, near=near)
    els._newton_step(problem, point(misfit, H=2.0))
    assert tried == thetas


@pytest.mark.parametrize(
    ("H", "chi_squared", "has_settled"), [(0.49, 0, False), (0.75, 23.8, True), (0.75, 24.1, False)]
)
def test_a_recursion_has_settled_within_its_own_scatter(H, chi_squared, has_settled):
    # With a gain of 1/k, its variance is σ²/(2H − 1). χ² passes 23.93 once in a million.
    misfit = H * np.sqrt(chi_squared * 3 / (2 * 0.75 - 1))
    cov = els._recursion_covariance(point(misfit, H), 3.0)
    assert cov == (pytest.approx((3 + misfit**2) / H**2) if has_settled else None)


@pytest.mark.parametrize(
    ("G", "gaps", "rows", "is_slow"),
    [(3.1, 0, 340, True), (3.1, 0, 345, False), (3.1, 1, 680, True), (2.9, 0, 50, False)],
)
def test_when_the_start_of_the_residuals_biases_c(G, gaps, rows, is_slow):
    data = mirror_record(rows + 1).without(*[2][:gaps])
    with pytest.warns(sid.MissingDataWarning) if gaps else nullcontext():
        problem = Armax(data, 1, 1, 1, 1, "none")
    with pytest.warns(sid.IdentifiabilityWarning) if is_slow else nullcontext():
        assert len(problem.report_slow_start(np.array([0, 0, np.sqrt(1 - 1 / G)]))) == is_slow


@pytest.mark.parametrize("c", [[0.5], [-1.0], [1.5], [0.3, 2.0], [1e6, 0, 1]])
def test_the_roots_of_c_are_drawn_in_by_ever_stronger_pulls(c):
    roots, shrink = np.roots([1, *c]), 0.995
    while np.abs(roots).max() >= 0.999:
        roots, shrink = shrink * roots, max(shrink**2, 0.5)
    found = np.array(c, dtype=float)
    els_kernels.stabilise(found, np.empty(len(c)))
    assert_allclose(found, np.poly(roots)[1:].real, atol=1e-12)


def guarded(x, y, forgetting, floor, prior=None):
    """RLS for one parameter, with its guard against wind-up."""
    d = gathered = peak = 0.0 if prior is None else 1 / prior
    theta = recent = least = 0.0
    if prior is not None:
        gathered = peak = min(peak, 1e-4 * x[0] ** 2 / (1 - forgetting))
    for k, (phi, target) in enumerate(zip(x, y, strict=True), 1):
        gain, error, weight = phi**2, target - phi * theta, 1.0
        level = floor * peak
        gathered = forgetting * gathered + (min(gain, peak) if peak else gain)
        peak = max(peak, gathered)
        near = min(10, 1 / (5 * (1 - forgetting)))
        is_faint = gathered < near * level and gain < 4 * level * (1 - forgetting)
        paused = is_faint or max(gathered, gain) < level
        if not (paused and recent < 4 * least):
            d = forgetting * d if forgetting * d > level else d
            theta, weight, d = theta + phi * error / (d + gain), d / (d + gain), d + gain
        recent += (weight * error**2 - recent) / min(k, 200)
        least = min(least, recent) if paused and k >= 200 else recent
        yield theta


@pytest.mark.parametrize("prior", [None, 1e-3])
@pytest.mark.parametrize("forgetting", [0.8, 0.95, 0.99])
def test_the_guard_through_fading_pauses_and_changes(forgetting, prior):
    rng, k = np.random.default_rng(0), np.arange(3000)
    size = np.interp(k, [100, 150, 900, 1900, 2000, 2100], [1, 0.1, 0.01, 0.2, 1, 0.02])
    x = size * rng.standard_normal(3000)
    y = np.where(k < 2700, 2, 9) * x + 0.02 * (1 + (k / 900) ** 2 % 2) * rng.standard_normal(3000)
    found = sid.RLS(1, forgetting=forgetting, P0=prior).run(x, y)
    assert_allclose(found[:, 0], list(guarded(x, y, forgetting, 0.005, prior)), rtol=1e-9)


def test_a_streams_options_keep_their_range_and_its_resets_are_counted():
    rls, frisch = sid.RLS(1, forgetting=0.5, P0=1), sid.RecursiveFrisch(1, 1, 1, forgetting=0.5)
    for stream, name in [(rls, "forgetting"), (rls, "floor"), (frisch, "forgetting")]:
        setattr(stream, name, 1)
        with pytest.raises(sid.DataError, match="at most 1"):
            setattr(stream, name, 1.1)
    rls.floor = 0
    rls.reset(2)
    assert (rls.floor, rls.resets) == (0, 1)


def test_an_overflow_is_placed_in_the_whole_stream():
    def overflows_at(first):
        rls, x = sid.RLS(2, forgetting=0.1, P0=1, form="textbook"), np.zeros((400, 2))
        rls.run(x[:first], x[:first, 0])
        with pytest.warns(sid.ConvergenceWarning) as caught:
            rls.run(x[first:], x[first:, 0])
        return str(caught[0].message)

    # P grows tenfold a sample, and a float ends at 1.8e308.
    assert "at sample 309:" in overflows_at(1) == overflows_at(100)


def test_least_squares_leaves_out_missing_rows_and_points_at_far_ones():
    x = np.arange(100.0)
    y = 2 * x + sid.prbs(100) + 50 * (x == 40)
    with pytest.warns(sid.MissingDataWarning):
        fit = sid.least_squares(x, np.where(x == 3, np.nan, y))
    assert "by row from 0: 40." in fit.notes[0]


@pytest.mark.parametrize(("length", "order"), [(1, 1), (6, 3), (7, 4)])
def test_a_short_signal_excites_as_many_lags_as_it_has_windows(length, order):
    assert sid.excitation_order(sid.filtered_noise(length)) == order
    assert sid.excitation_order([1, 1, np.nan, 1, 1, 1]) == 1


def test_edges_of_the_diagnostics():
    assert sid.condition_number([[1, 2]], scaled=False) == np.inf
    assert [len(sid.near_cancellations(sid.Model([-0.5], [1, b]))) for b in (-0.54, -0.56)] == [
        1,
        0,
    ]
    assert not sid.positive_real([1]).stable
    assert not sid.positive_real([1.5]).stable
    with pytest.raises(sid.DataError, match="at most 1"):
        sid.excitation_order([1], tolerance=1.5)
