import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from support import MIRROR, mirror_record

import sysidlib as sid


@pytest.mark.filterwarnings("ignore::sysidlib.ConvergenceWarning")
def test_every_score_equals_a_separate_fit_on_the_same_rows():
    first, second = mirror_record(400, 0.5).split()
    selection = sid.select_orders(
        first, range(3), [1, 3], [0, 2, 5], held_out=second, offset="estimate"
    )
    assert (len(selection.candidates), selection.rows) == (18, 193)
    for c in selection.candidates:
        fit = sid.arx(first, c.na, c.nb, c.nk, offset="estimate", weights=np.arange(200) >= 7)
        misfit = 193 * np.log(fit.residual_variance * (193 - c.parameters) / 193)
        assert_allclose([c.aic, c.bic], misfit + c.parameters * np.array([2, np.log(193)]))
        assert_allclose(
            c.simulation_fit, sid.validate(fit, second[7 - fit.model.lag :]).simulation_fit
        )


@pytest.mark.parametrize("criterion", ["bic", "simulation"])
@pytest.mark.parametrize("noise", [0, 0.02])
@pytest.mark.parametrize("nk", [0, 1, 14])
def test_the_true_structure_is_found(nk, noise, criterion):
    data = sid.experiment(sid.Model(MIRROR.a, MIRROR.b, nk), sid.prbs(1500), noise=noise)
    selection = sid.select_orders(data, range(4), range(1, 4), criterion=criterion)
    assert selection.orders == (2, 2, nk)
    assert selection.plot().axes[1].lines[-1].get_xdata() == nk


def test_a_delay_beyond_the_search_is_noted():
    data = sid.experiment(sid.Model([-0.8], [2], 60), sid.filtered_noise(2000), noise=0.1)
    assert "delays beyond 30" in str(sid.select_orders(data))


def test_a_winner_on_the_edge_is_noted():
    assert "best na is the largest" in str(sid.select_orders(mirror_record(), [0, 1], 2, 1))


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (mirror_record(), {"nk": range(10**9)}, "above the limit"),
        (mirror_record(), {"na": []}, "number of candidates"),
        (mirror_record(10), {"na": 6}, "Too few samples"),
        (sid.Data(u=np.ones(500), y=mirror_record().y), {}, "input u is constant"),
        (mirror_record(noise=0), {"na": 4, "nb": 4, "nk": 1}, "orders are too high"),
    ],
)
def test_bad_use_names_the_cause(data, options, cause):
    with pytest.raises(sid.DataError, match=cause):
        sid.select_orders(data, **options)


def test_the_criteria_differ_from_those_of_statsmodels_by_one_constant():
    data = mirror_record(300, 0.5)
    selection, k = sid.select_orders(data, [0, 1, 2], [1, 2], [0, 1]), np.arange(2, 300)
    # The likelihood's own constant, which no choice of orders changes.
    constant = len(k) * (1 + np.log(2 * np.pi))
    for c in selection.candidates:
        past = [data.y[k - i] for i in range(1, c.na + 1)]
        past += [data.u[k - c.nk - i] for i in range(c.nb)]
        fit = sm.OLS(data.y[k], np.transpose(past)).fit()
        assert_allclose([c.aic + constant, c.bic + constant], [fit.aic, fit.bic])


@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_the_table_shows_the_best_five_in_order(criterion):
    selection = sid.select_orders(mirror_record(300, 2.0), criterion=criterion)
    scores = [getattr(c, criterion) for c in selection.candidates]
    assert scores == sorted(scores)
    title, _, *lines = str(selection).splitlines()
    assert title.startswith(f"The best of {len(scores)} candidates by {criterion.upper()}")
    least = np.min([(c.aic, c.bic) for c in selection.candidates], axis=0)
    expected = [(c.na, c.nb, c.nk, *((c.aic, c.bic) - least)) for c in selection.candidates[:5]]
    assert_allclose(np.loadtxt(lines), expected, atol=0.05)


@pytest.mark.parametrize(("length", "order", "delay"), [(19, 1, 1), (79, 3, 7), (1000, 6, 30)])
def test_the_default_search_suits_the_record(length, order, delay):
    candidates = sid.select_orders(mirror_record(length)).candidates
    assert {c.na for c in candidates} == set(range(order + 1))
    assert {c.nb for c in candidates} == set(range(1, order + 1))
    assert {c.nk for c in candidates} == set(range(delay + 1))


@pytest.mark.filterwarnings("ignore::sysidlib.MissingDataWarning")
def test_missing_values_shorten_the_search_for_a_delay():
    data = mirror_record(1000)
    spoilt = sid.Data(u=data.u, y=np.where(np.arange(1000) % 40 == 0, np.nan, data.y))
    assert max(c.nk for c in sid.select_orders(spoilt).candidates) == 9


def test_the_smallest_model_within_half_a_point_wins_the_simulation():
    data = mirror_record(600, 0.3)
    options = {"na": range(1, 5), "nb": range(1, 5), "nk": 1, "criterion": "simulation"}
    selection = sid.select_orders(data, **options)
    assert (
        selection.candidates
        == sid.select_orders(data[:400], held_out=data[400:], **options).candidates
    )
    top = max(c.simulation_fit for c in selection.candidates)
    near = [c for c in selection.candidates if c.simulation_fit > top - 0.5]
    far = [c for c in selection.candidates if c not in near]
    assert len(near) > 1
    assert list(selection.candidates) == [
        *sorted(near, key=lambda c: (c.parameters, -c.simulation_fit)),
        *sorted(far, key=lambda c: -c.simulation_fit),
    ]
    assert f"{selection.candidates[0].simulation_fit:.1f}%" in str(selection)


def test_a_clear_winner_has_no_note():
    assert sid.select_orders(mirror_record(), range(4), range(1, 4), 1).notes == ()


@pytest.mark.parametrize("before", [1, 5, 10, 40])
def test_an_early_step_is_not_lost(before):
    u = sid.steps([0, 50], [before, 600])
    data = sid.Data(u=u, y=22 + sid.Model([-0.99], [0.006], 6).simulate(u))
    selection = sid.select_orders(data, offset="estimate")
    assert selection.orders == (1, 1, 6)
    assert sid.arx(data, *selection.orders, offset="estimate").model.gain == pytest.approx(0.6)


@pytest.mark.parametrize("before", [1, 3])
def test_the_orders_for_a_noisy_early_step_can_be_fitted(before):
    u = sid.steps([0, 1], [before, 300])
    y = sid.Model([-0.9], [0.2]).simulate(u) + sid.filtered_noise(len(u), std=0.02)
    orders = sid.select_orders(sid.Data(u=u, y=y), offset="estimate").orders
    assert sid.arx(sid.Data(u=u, y=y), *orders, offset="estimate").rows > 280


@pytest.mark.parametrize("delays", [(2, 15), (12, 1, 6), (3, 3)])
def test_each_input_gets_its_own_delay(delays):
    u = np.random.default_rng(0).standard_normal((300, len(delays))).repeat(5, axis=0)
    gains = [[0.5], [0.03], [-0.2]][: len(delays)]
    data = sid.experiment(sid.Model([-0.8], gains, delays), u, noise=0.02)
    selection = sid.select_orders(data, range(3), range(1, 3), range(18))
    assert selection.orders == (1, 1, 3 if delays == (3, 3) else delays)
    assert selection.plot().axes[1].lines[-1].get_xdata() == max(delays)


@pytest.mark.filterwarnings("ignore::sysidlib.MissingDataWarning")
@pytest.mark.parametrize("offset", ["none", "difference"])
def test_many_delays_are_compared_on_the_same_rows(offset):
    data = sid.experiment(sid.Model([-0.8], [1.0], nk=240), sid.prbs(3000), noise=0.01)
    u, y = data.u.copy(), data.y.copy()
    u[1000] = y[2000] = np.nan
    data, extra = sid.Data(u=u, y=y), 1 if offset == "difference" else 0
    selection = sid.select_orders(data, 1, 1, range(300), offset=offset)
    assert selection.orders == (1, 1, 240)
    assert selection.rows == 3000 - 299 - 300 - 2 - 3 * extra
    assert sid.mmmi_arx(data, 1, 1, delays=[1, 240], offset=offset).model.nk == 240


@pytest.mark.parametrize("estimate", [sid.els, sid.recursive_els, sid.bilinear_arx])
def test_the_delay_in_the_place_of_a_third_order_is_put_right(estimate):
    data = sid.experiment(sid.Model([-0.8], [1.0], nk=4), sid.prbs(2000), noise=0.1)
    na, nb, nk = orders = sid.select_orders(data, 1, 1).orders
    with pytest.warns(sid.IdentifiabilityWarning, match="third number is the delay"):
        slipped = estimate(data, *orders)
    assert_allclose(slipped.theta, estimate(data, na, nb, 1, nk).theta)
    assert slipped.model.nk == 4


@pytest.mark.parametrize("nk", [2, (1,)])
def test_a_chosen_delay_stays_the_third_order_if_another_delay_is_given(nk):
    data = sid.experiment(sid.Model([-0.8], [1], 2), sid.prbs(300), noise=0.1)
    na, nb, two = sid.select_orders(data, 1, 1).orders
    assert (
        sid.bilinear_arx(data, na, nb, two, nk).names == sid.bilinear_arx(data, 1, 1, 2, nk).names
    )


@pytest.mark.parametrize("criterion", ["bic", "simulation"])
def test_a_single_candidate_prints(criterion):
    data = sid.experiment(sid.Model([-0.8], [1]), sid.prbs(300), noise=0.1)
    text = repr(sid.select_orders(data, 1, 1, 1, criterion=criterion))
    assert ("simulation fit" in text) == (criterion == "simulation")
