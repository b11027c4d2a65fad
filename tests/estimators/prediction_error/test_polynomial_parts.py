"""The parts of the prediction-error method, each against a dense transcription."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import toeplitz
from scipy.signal import lfilter
from support import mirror_record

import sysidlib as sid
from sysidlib.errors import quiet
from sysidlib.estimators.prediction_error import polynomial, robust, starts, surplus
from sysidlib.estimators.prediction_error.covariance import covariance
from sysidlib.estimators.prediction_error.pieces import Lagged, block_of, cut_into_pieces, solve
from sysidlib.estimators.prediction_error.request import Request
from sysidlib.estimators.prediction_error.structure import Drive, Path, Structure
from sysidlib.numerics.colour import noise_colour

pytestmark = pytest.mark.filterwarnings("ignore::sysidlib.MissingDataWarning")
N = 200
DATA = mirror_record(N)
TWO = sid.Data(u=np.c_[DATA.u, sid.prbs(N)] + 3, y=DATA.y + 5)
WHITE = sid.prbs(N, seed=3)
PATH = (Path(1, (Drive(0, 2, 1),)),)


def request(family="OE", data=DATA, na=(2,), *, nc=0, nd=0, offset="none", at_rest=False):
    inputs = data.inputs.shape[1]
    return Request(family, [data], na, (2,) * inputs, (1,) * inputs, nc, nd, offset, at_rest)


def test_the_covariance_is_the_sandwich_with_the_noises_own_matrix():
    residuals = sid.filtered_noise(N, a=[-0.7])
    psi = np.array([np.arange(N) < 20, lfilter([1], [1, -0.5], WHITE)], dtype=float)
    D, share = noise_colour([residuals])
    h = lfilter([1], D, np.eye(1, 2000)[0])
    noise = 3 * share * toeplitz(np.correlate(h, h, "full")[1999:][:N])
    bread = np.linalg.inv(psi @ psi.T)
    found = covariance(np.linalg.qr(psi.T).R, 3, [residuals], lambda: [psi])
    assert_allclose(found, bread @ psi @ noise @ psi.T @ bread)


def cut(structure, missing_y=(), missing_u=(), at_rest=False):
    y, u = np.arange(20.0), np.arange(20.0)[None]
    y[list(missing_y)], u[0, list(missing_u)] = np.nan, np.nan
    pieces = cut_into_pieces([(y, u)], structure, at_rest=at_rest)
    return [(piece.start, piece.length, piece.rows) for piece in pieces]


@pytest.mark.parametrize("noise", [{"na": 1}, {"nc": 1}, {"nd": 1}])
def test_only_a_noise_model_is_cut_at_a_missing_output(noise):
    assert cut(Structure(PATH), [9]) == [(2, 18, 17)]
    assert cut(Structure(PATH, **noise), [9]) == [(2, 7, 7), (12, 8, 8)]


def test_a_piece_needs_more_rows_than_states():
    assert cut(Structure(PATH), missing_u=[3, 15]) == [(6, 9, 9), (18, 2, 2)]
    assert cut(Structure(PATH), missing_u=[1], at_rest=True) == [(0, 1, 1), (4, 16, 16)]
    assert cut(Structure(PATH), missing_u=[0], at_rest=True) == [(3, 17, 17)]


def test_a_lagged_signal_is_zero_before_its_start():
    piece = SimpleNamespace(length=3, seen=None)
    block = block_of(piece, [Lagged(np.array([1.0, 2, 3]), range(6))], slice(0, 3))
    assert_array_equal(block, toeplitz([1, 0, 0, 0, 0, 0], [1, 2, 3]))


@pytest.mark.parametrize("unit", [1e-8, 1, 1e8])
def test_columns_that_are_one_share_their_coefficient(unit):
    assert_allclose(solve(unit * np.array([[1, 1, 4], [0, 1e-17, 1], [0, 0, 1]])), [2, 2])


@pytest.mark.parametrize("offset", ["none", "difference"])
@pytest.mark.parametrize("initial", ["estimate", "rest"])
def test_the_rows_that_are_dropped_are_those_that_a_whole_record_has_more(offset, initial):
    def fit(data):
        with quiet():
            records = [data[:60], DATA[:1]]
            return sid.oe(records, 1, 2, offset=offset, initial=initial, max_iterations=1)

    gappy = fit(DATA.without(30, inputs=[40]))
    assert gappy.dropped == fit(DATA).rows - gappy.rows > 0


@pytest.mark.parametrize("at_rest", [False, True])
@pytest.mark.parametrize("na", [(1,), (1, 2)])
def test_the_offset_and_its_slopes(na, at_rest):
    asked = request("OE", TWO, na, offset="estimate", at_rest=at_rest)
    theta = 0.1 * np.arange(asked.structure.size) - 0.3
    theta[3] = 0.0
    # With every input at its centre, the output settles at its own, plus the constant's part.
    _, F, b, _, _ = asked.structure.split(theta)
    level = asked.centre[0] + b[-1][0] / (1 if at_rest else F[0].sum())
    steady = asked.model(theta).simulate(np.tile(asked.centre[1:], (200, 1)))[-1]
    assert steady == pytest.approx(level)
    _, slopes = polynomial._public(asked, theta)
    moved = [asked.offset_of(theta + step) for step in 1e-6 * np.eye(len(theta))]
    assert_allclose(slopes[-1], (np.array(moved) - asked.offset_of(theta)) / 1e-6, atol=1e-6)


def test_each_input_of_any_record_may_have_its_own_order():
    with pytest.raises(sid.DataError, match="na must"):
        sid.oe(TWO, [1, -1], 1)
    with quiet():
        assert len(sid.oe(TWO, [1, 0], 1, max_iterations=1).theta) == 3


@pytest.mark.parametrize("length", [N, 20_000])
def test_filters_are_drawn_within_their_radii(length):
    problem = request("BJ", mirror_record(length), (1,), nc=1).problem
    f, _, _, c = problem.at(np.array([-1.5, 1, 1, -1.5])).theta
    radii = np.array([1 + 2 / (length - 2), min(1 - 1 / (length - 2), 0.9999)])
    assert_allclose([f, c], -(radii**2) / 1.5)


@pytest.mark.parametrize(("length", "order"), [(200, 23), (40, 11)])
def test_the_first_noise_model_is_hannan_and_rissanens(length, order):
    v = sid.filtered_noise(length, a=[-0.5], c=[0.4])

    def past(signal, lags):
        return toeplitz(np.r_[0, signal[:-1]], np.zeros(lags))

    e = v - past(v, order) @ np.linalg.lstsq(past(v, order), v)[0]
    c1, c2, d = np.linalg.lstsq(np.c_[past(e, 2), -past(v, 1)], v)[0]
    C, D = starts._arma([v[:9], v[9:]], 2, 1)
    assert_allclose([*C, *D], [1, c1, c2, 1, d])


@pytest.mark.parametrize(("nc", "count"), [(1, 2), (2, 3), (3, 3)])
def test_armax_also_starts_from_noise_on_the_sensor_alone(nc, count):
    asked = request("ARMAX", nc=nc)
    points = list(starts._with_noise_model(asked.problem))
    A, _, _, C, _ = asked.structure.split(points[-1].theta)
    assert len(points) == count
    assert np.array_equal(np.trim_zeros(C), A) == (count == 3)


@pytest.mark.parametrize(
    ("first_starts", "ends", "searches"),
    [
        ([200, 103.9], [100], 1),
        ([200, 104.1], [100, 103.9], 2),
        ([200, 99], [100, 96.1], 2),
        ([200] * 5, [100, 104.1, 95.9, 110, 120], 5),
    ],
)
def test_starts_are_followed_until_two_share_a_hollow(monkeypatch, first_starts, ends, searches):
    """The noise's variance is 1."""
    begun, left, poles = iter(first_starts), list(ends), []
    problem = SimpleNamespace(
        structure=Structure(PATH), freedom=100, at=lambda _: SimpleNamespace(sse=next(begun))
    )
    monkeypatch.setattr(starts, "from_filters", lambda _, F: poles.extend(np.roots(F[0])))
    monkeypatch.setattr(
        starts, "descend", lambda *_, rival: SimpleNamespace(sse=left.pop(0), noise_free=False)
    )
    assert starts._by_output_error(problem, 9).sse == min(ends)
    assert len(ends) - len(left) == searches
    assert max(map(abs, poles)) < 1


@pytest.mark.parametrize(("count", "are_wild"), [(N // 4, True), (N // 4 + 1, False)])
def test_at_most_a_quarter_of_a_record_is_wild(monkeypatch, count, are_wild):
    monkeypatch.setattr(robust, "far_from_the_fit", lambda *_: np.arange(N) < count)
    _, (found,) = robust.without_wild_samples(
        lambda _: None, lambda _: [WHITE], [DATA], [1], has_noise_model=False
    )
    assert found.marks.sum() == count * are_wild


def test_a_sample_without_an_error_keeps_its_mark():
    y = DATA.y + 99 * (np.arange(N) == 50)
    errors = np.where(np.arange(N) == 50, np.nan, WHITE)
    _, (found,) = robust.without_wild_samples(
        lambda _: None, lambda _: [errors], [sid.Data(u=DATA.u, y=y)], [1], has_noise_model=False
    )
    assert found.positions.tolist() == [50]


@pytest.mark.parametrize(
    ("weakest", "kept"),
    [
        (0.5, [[0.9, -0.5]]),
        (0.5 + 0.37j, [[0.9, -0.5], [0.9, -0.5, 0.5]]),
        (0.5 + 0.38j, [[0.9, -0.5]]),
    ],
)
def test_a_pair_near_the_axis_may_be_one_pole(weakest, kept):
    poles = np.array([0.9, -0.5, *{weakest, np.conj(weakest)}], dtype=complex)
    assert [each.tolist() for each in surplus._without(poles, complex(weakest))] == kept


@pytest.mark.parametrize("unit", [1, 0.01])
def test_a_poles_clearness_is_its_distance_in_standard_errors(unit):
    asked = request(data=sid.Data(u=unit * DATA.u, y=DATA.y), offset="estimate")
    theta = np.array([*np.poly([0.8, 0.1])[1:], 1 / unit, -0.75 / unit, 0])
    end = asked.problem.at(theta)
    cov = 0.3 * np.linalg.inv(end.R[:-1, :-1].T @ end.R[:-1, :-1])

    def readings(theta):
        """The poles, and B at each."""
        poles = np.roots([1, *theta[:2]])
        return np.r_[poles, np.polyval(theta[2:4], poles)]

    slopes = np.array([readings(theta + h) - readings(theta - h) for h in 1e-6 * np.eye(5)]) / 2e-6
    distances = np.abs(readings(theta)) / np.sqrt(np.diag(slopes.T @ cov @ slopes))
    ((_, clearness),) = surplus._clearness_of_poles(end, 0.3)
    assert_allclose(clearness, distances.reshape(2, 2).min(axis=0), rtol=1e-6)


PAIR = 0.9 * np.exp([1j, -1j])


@pytest.mark.parametrize(
    ("poles", "clearness", "colour", "gain", "is_surplus"),
    [
        ([0.9, 0.1], 5.0, 1, 9.9, True),
        ([0.9, 0.1], 5.1, 1, 0, False),
        ([0.9, 0.1], 1, 1, 10.1, False),
        (PAIR, 1, 1, 25.9, True),
        (PAIR, 1, 1, 26.1, False),
        ([0.9, 0.1], 1, 1.5, 14.9, True),
        ([0.9, 0.1], 1, 1.5, 15.1, False),
        ([0.9, 0.1], 1, 99, 19.1, True),
        ([0.9, 0.1], 1, 99, 19.3, False),
    ],
)
def test_what_a_surplus_pole_may_gain(monkeypatch, poles, clearness, colour, gain, is_surplus):
    """In noise variances, of which the SSE has 192."""
    end = replace(request().problem.at(np.ones(4) / 4), sse=192.0)
    found = [(np.array(poles, dtype=complex), np.array([99, clearness]))]
    monkeypatch.setattr(surplus, "_clearness_of_poles", lambda *_: found)
    monkeypatch.setattr(surplus, "slow_power", lambda _: colour)
    monkeypatch.setattr(surplus, "descend", lambda *_: replace(end, sse=192 + gain))
    assert surplus.has_surplus_poles(end) == is_surplus
    with quiet():
        assert not surplus.has_surplus_poles(end)
