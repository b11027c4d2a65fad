import warnings

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose

import sysidlib as sid


def sizes(tests, x):
    """N_f, I_f and T_f of each test, straight from their definitions."""
    norm = np.array([np.linalg.norm(A @ x) for A, _ in tests])
    rest = np.array([np.linalg.norm(f - A @ x) for A, f in tests])
    return (
        norm,
        norm / rest,
        np.array([np.linalg.norm(np.linalg.qr(A).Q.T @ (A @ x - f)) for A, f in tests]),
    )


def extremes(values, slack=0.0):
    return values.min() * (1 - slack), values.max() * (1 + slack)


def motor(m_err):
    run = sid.dc_motor(m_err)
    A, f = run.regression()
    tests = sid.cut_into_tests(A, f, 20)
    return tests, run.theta, np.linalg.lstsq(A, f)[0], *sizes(tests, run.theta)


def random_problem(size, seed, count=None):
    rng = np.random.default_rng([size, seed])
    x, units = rng.standard_normal(size), 10.0 ** rng.integers(-4, 5, size)
    matrices = rng.standard_normal((count or size + int(rng.integers(0, 6)), 12, size))
    tests = [(A * units, A @ x + 0.3 * A[:, 0] + 0.2 * rng.standard_normal(12)) for A in matrices]
    return tests, x / units


def quiet_uls(*args, **options):
    """A region in several pieces is announced, and is no fault here."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*separate pieces")
        return sid.uls(*args, **options)


def holds(fit, x):
    return np.all((fit.bounds[:, 0] <= x) & (x <= fit.bounds[:, 1]))


def test_the_motor_has_its_check_values():
    _, _, least_squares, norm, _, distance = motor(6)
    assert_allclose(least_squares, [5.10942e-4, 0.139712, 0.523252], rtol=4e-6)
    assert_allclose(
        [extremes(norm), extremes(distance)], [[301.648, 321.019], [40.057, 42.658]], atol=5e-4
    )


@pytest.mark.parametrize("m_err", range(2, 13))
def test_the_motor(m_err):
    tests, truth, least_squares, norm, ratio, distance = motor(m_err)
    bias = sid.relative_error(least_squares, truth)
    assert bias >= 0.13
    for method in ("closed_form", "optimise"):
        assert (
            sid.relative_error(sid.uls_exact(tests, norm, ratio, method=method).theta, truth)
            <= 1e-10
        )
    by_distance = quiet_uls(tests, norm=extremes(norm), distance=extremes(distance))
    by_ratio = quiet_uls(tests, norm=extremes(norm), ratio=extremes(ratio))
    loose = quiet_uls(tests, norm=extremes(norm, 0.01), distance=extremes(distance, 0.01))
    assert sid.relative_error(by_distance.theta, truth) <= bias / 50
    assert sid.relative_error(by_ratio.theta, truth) <= bias / 10
    assert sid.relative_error(loose.centroid, truth) <= 0.02
    assert all(fit.feasible and holds(fit, truth) for fit in (by_distance, by_ratio, loose))


def test_the_central_difference_is_of_fourth_order():
    run = sid.dc_motor(0)
    cubic = sid.MotorRun(**vars(run) | {"current": run.time**4})
    assert_allclose(cubic.regression(order=4)[0][:, 0], 4 * run.time[2:-2] ** 3, atol=1e-11)


@pytest.mark.parametrize("budget", [1, 50, 20_000])
@pytest.mark.parametrize("size", range(1, 6))
def test_the_box_holds_the_truth_on_any_budget(size, budget):
    for seed in range(8):
        tests, x = random_problem(size, seed)
        norm, ratio, distance = sizes(tests, x)
        slack = [0, 0.01, 0.3][seed % 3]
        second = (
            {"ratio": extremes(ratio, slack)} if seed % 2 else {"distance": (distance, distance)}
        )
        with warnings.catch_warnings(action="ignore", category=sid.ConvergenceWarning):
            fit = quiet_uls(tests, norm=extremes(norm, slack), budget=budget, **second)
        assert holds(fit, x)
        assert fit.region.contains(x)


def test_the_box_and_centroid_against_a_grid():
    tests, x = random_problem(2, 1, count=3)
    norm, ratio, _ = sizes(tests, x)
    fit = quiet_uls(tests, norm=(0.9 * norm, 1.1 * norm), ratio=(0.8 * ratio, 1.2 * ratio))
    width = np.ptp(fit.bounds, axis=1)
    axes = np.linspace(fit.bounds[:, 0] - width / 2, fit.bounds[:, 1] + width / 2, 600).T
    grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
    for (A, f), true_norm, true_ratio in zip(tests, norm, ratio, strict=True):
        found = np.linalg.norm(grid @ A.T, axis=1)
        relative = found / np.linalg.norm(grid @ A.T - f, axis=1) / true_ratio
        grid = grid[(np.abs(found / true_norm - 1) <= 0.1) & (np.abs(relative - 1) <= 0.2)]
    assert holds(fit, grid)
    assert np.all(np.ptp(grid, axis=0) > 0.97 * width)
    assert np.all(np.abs(fit.centroid - grid.mean(axis=0)) < 0.01 * width)


def test_units_only_rescale():
    tests, _, _, norm, _, distance = motor(6)
    units = np.array([1e-5, 1, 1e4])
    fit = sid.uls(tests, norm=extremes(norm, 0.01), distance=extremes(distance, 0.01))
    scaled = sid.uls(
        [(A * units, 1e3 * f) for A, f in tests],
        norm=extremes(1e3 * norm, 0.01),
        distance=extremes(1e3 * distance, 0.01),
    )
    assert_allclose(scaled.theta * units / 1e3, fit.theta, rtol=1e-6)
    assert_allclose(scaled.bounds.T * units / 1e3, fit.bounds.T, rtol=1e-6)


def test_the_jacobian_is_that_of_the_misses():
    tests, x = random_problem(3, 0)
    region = sid.FeasibleRegion(tests, norm=(1, 2), ratio=(1, 2), distance=(1, 2))
    numeric = scipy.optimize.approx_fprime(
        np.ones(3), lambda w: region._priors.margins(w * x).ravel()
    )
    assert_allclose(region._priors.slopes(x).reshape(-1, 3) * x, numeric, atol=1e-5)


def test_pieces_are_counted_down_to_single_points():
    with pytest.warns(sid.IdentifiabilityWarning, match="3 separate pieces"):
        fit = sid.uls([([[1]], [2])], norm=(1, 4), distance=(1, 4))
    assert_allclose(fit.bounds, [[-2, 4]], atol=1e-3)


def test_contradicted_priors_are_reported_with_their_size():
    with pytest.warns(sid.IdentifiabilityWarning, match="contradict.* 20%"):
        fit = sid.uls([([[1]], [10])], norm=(1, 5), distance=(0, 1))
    assert (fit.feasible, fit.bounds) == (False, None)
    assert_allclose([fit.theta[0], fit.violation], [7, 0.2])
    tests, _, _, norm, ratio, _ = motor(6)
    with pytest.warns(sid.IdentifiabilityWarning, match="contradict"):
        assert not sid.uls_exact(tests, 1.1 * norm, ratio).feasible


def test_branch_and_bound_rescues_a_bad_start():
    tests, truth, _, norm, _, distance = motor(13)
    priors = {"norm": extremes(norm), "distance": extremes(distance), "start": [-0.003, 0.18, 0.6]}
    with pytest.warns(sid.ConvergenceWarning, match="local minimum"):
        assert not sid.uls(tests, budget=0, **priors).feasible
    assert_allclose(sid.uls(tests, **priors).theta, truth, rtol=1e-6)


def test_tests_added_in_turn():
    tests, truth, _, norm, _, distance = motor(6)
    fit = sid.uls_sequential(tests, norm=extremes(norm), distance=extremes(distance))
    assert fit.history.shape == (18, 3)
    assert fit.accepted
    assert fit.shrinkage[-1] > fit.shrinkage[0]
    assert_allclose(fit.theta, truth, rtol=1e-6)
    assert not sid.uls_sequential(
        tests, norm=extremes(norm, 0.5), distance=extremes(distance, 0.5)
    ).accepted


def test_shrinkage_of_an_interval():
    region = sid.FeasibleRegion([([[1]], [2])], norm=(2, 2.1), distance=(0, 1))
    assert region.shrinkage([2]) == np.ceil(np.log(10) / np.log(1.5))


@pytest.mark.parametrize(
    ("vectors", "orthants", "spans"),
    [
        ([[1, 1], [1, -1], [-1, 1], [-1, -1]], 4, True),
        ([[1, 1], [-2, 1], [1, -2]], 3, True),
        ([[1, 1], [-1, 2], [2, -1]], 3, False),
        ([[1, 1], [-1, -1], [2, 2]], 2, False),
        (np.empty((0, 2)), 0, False),
    ],
)
def test_orthants_and_positive_spanning(vectors, orthants, spans):
    gradients = sid.OutgoingGradients(np.array(vectors, dtype=float))
    assert (gradients.orthants, gradients.fill_orthants) == (orthants, orthants == 4)
    assert gradients.span_positively == spans


@pytest.mark.parametrize("size", range(1, 6))
def test_the_feasible_set_has_the_given_sizes(size):
    (test,), x = random_problem(size, 0, count=1)
    parts = sid.decompose(*test, x)
    expected = np.ravel(sizes([test], x))
    assert_allclose([parts.norm, parts.ratio, parts.distance], expected)
    points = sid.feasible_set(*test, parts.norm, parts.ratio).points(9)
    assert len(points) == [1, 2, 9, 9, 9][size - 1]
    for point in points:
        assert_allclose(np.ravel(sizes([test], point)), expected)
    assert sid.feasible_set(*test, 50 * parts.norm, 1000).empty


TESTS, _ = random_problem(3, 0, count=4)


@pytest.mark.parametrize(
    ("tests", "cause"),
    [
        (TESTS[:2], "Too few tests"),
        ([TESTS[0], TESTS[1], (2 * TESTS[0][0], TESTS[0][1])], "tests are dependent"),
        ([*TESTS, (np.ones((5, 3)), np.ones(5))], "test 4 is rank-deficient"),
        ([*TESTS, (np.eye(2), np.ones(2))], "2 columns"),
        ([*TESTS, (np.eye(3), [1, np.nan, 1])], "test 4.*missing"),
    ],
)
def test_bad_tests_are_named(tests, cause):
    with pytest.raises(sid.DataError, match=cause):
        sid.uls(tests, norm=(1, 2), ratio=(1, 2))
    with pytest.raises(sid.DataError, match=cause):
        sid.uls_exact(tests, 1, 1)


@pytest.mark.parametrize(
    ("priors", "cause"),
    [
        ({"norm": (2, 1), "ratio": (1, 2)}, "norm are reversed"),
        ({"norm": (1, 2), "distance": (2, 1)}, "distance are reversed"),
        ({"norm": (1, 2)}, "Give bounds on I_f"),
        ({"norm": (-1, 2), "ratio": (1, 2)}, "negative"),
        ({"norm": ([1, 1], 2), "ratio": (1, 2)}, "each of 4 tests"),
        ({"norm": 3, "ratio": (1, 2)}, "pair"),
    ],
)
def test_bad_priors_are_named(priors, cause):
    with pytest.raises(sid.DataError, match=cause):
        sid.uls(TESTS, **priors)


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_the_box_holds_all_that_the_region_accepts_and_little_more(scale):
    tests = [([[scale], [0]], [5 * scale, 4 * scale])]
    fit = sid.uls(tests, norm=(2 * scale, 2 * scale), distance=(0, 4 * scale), budget=5000)
    assert fit.region.contains([2 + 5e-10])
    assert 2 + 5e-10 < fit.bounds[0, 1] < 2 + 1e-6


@pytest.mark.parametrize(("x", "outward"), [(-2, -1), (-1, 1), (1, -1), (3, -1), (4, 1)])
def test_an_outgoing_gradient_points_out_of_the_region(x, outward):
    """The region is 1 ≤ |x| ≤ 4 and 1 ≤ |x − 2| ≤ 4."""
    region = sid.FeasibleRegion([([[1]], [2])], norm=(1, 4), distance=(1, 4))
    assert outward in np.sign(region.outgoing_gradients([x]).vectors)
    assert len(region.outgoing_gradients([x + 1e-6]).vectors) == 0
