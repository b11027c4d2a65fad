"""Estimators and models on records that are short, gappy or in pieces, drawn at random."""

from functools import partial

import numpy as np
from snapshots.draws import (
    OFFSETS,
    any_plant,
    between,
    near_an_end_or_anywhere,
    orders_of,
    pick,
    summaries,
)

import sysidlib as sid


def record(rng, plant, length, *, noise=0.1):
    """Some start with a step in their first samples, and some have gaps at their very ends."""
    u = rng.standard_normal((length, len(plant._gains)))
    if rng.random() < 0.3:
        u = 0.3 * u + 5 * (np.arange(length) >= rng.integers(1, 5))[:, None]
    y = plant.simulate(u) + noise * rng.standard_normal(length)
    for _ in range(pick(rng, [0, 0, 1, 2])):
        pick(rng, [y, y, u])[near_an_end_or_anywhere(rng, length)] = np.nan
    return sid.Data(u=u, y=y, dt=0.5)


def records(rng, plant, shortest, longest):
    length = int(between(rng, shortest, longest))
    first = record(rng, plant, length)
    return pick(rng, [first, first, [first, record(rng, plant, pick(rng, [3, 5, length]))]])


def of_a_fit(fit):
    return [fit.theta, fit.stderr, fit.rows, fit.dropped, fit.gain_stderr], fit.notes


def least_squares(rng):
    estimate = pick(
        rng,
        [
            sid.arx,
            sid.recursive_arx,
            partial(sid.recursive_arx, forgetting=0.9, P0=10),
            sid.instrumental_variables,
            sid.total_least_squares,
        ],
    )
    plant = any_plant(rng) if estimate is sid.arx else any_plant(rng, inputs=[1])
    data = records(rng, plant, 6, 80)
    if isinstance(data, list) and estimate not in (sid.arx, sid.instrumental_variables):
        data = data[0]
    return of_a_fit(estimate(data, *orders_of(plant), offset=pick(rng, OFFSETS)))


def selection(rng):
    plant = any_plant(rng)
    ranges = pick(rng, [(), (range(3), range(1, 3), range(4)), (1, 1, range(9))])
    criterion, offset = pick(rng, ["aic", "bic", "simulation"]), pick(rng, OFFSETS)
    found = sid.select_orders(
        records(rng, plant, 12, 70), *ranges, criterion=criterion, offset=offset
    )
    return [len(found.candidates), found.candidates[0].na, found.candidates[0].bic], [repr(found)]


def prediction_error(rng):
    plant = any_plant(rng)
    na, nb, nk = orders_of(plant)
    data, initial = records(rng, plant, 60, 150), pick(rng, ["estimate", "rest"])
    estimate, more = pick(rng, [(sid.oe, []), (sid.oe, []), (sid.box_jenkins, [0, 1])])
    return of_a_fit(
        estimate(data, na, nb, *more, nk, offset=pick(rng, OFFSETS[:3]), initial=initial)
    )


def noisy_input(rng):
    plant, length = any_plant(rng, inputs=[1]), int(between(rng, 30, 1500))
    u = sid.filtered_noise(length, a=[-pick(rng, [0.3, 0.9])], seed=rng)
    noise = between(rng, 0.1, 1) * rng.standard_normal((2, length))
    data = sid.Data(u=u + noise[0], y=plant.simulate(u) + noise[1])
    method = pick(rng, ["a2b", "a2f", "yule_walker", "extended_model", "bels", "weighted"])
    kind = "correlated" if method in ("a2b", "a2f", "weighted") else "white"
    fit = sid.frisch(
        data, *orders_of(plant), method=method, output_noise=kind, offset=pick(rng, OFFSETS)
    )
    return [fit.theta, fit.stderr, fit.noise.input_variance, fit.on_edge], fit.notes


def any_model(rng, plant):
    terms = plant.a, [list(b) for b in plant._gains], plant._delays[0]
    options = {"c": pick(rng, [[], [0.4]]), "offset": pick(rng, [0, 1]), "dt": 0.5}
    options["integrated_noise"] = rng.random() < 0.3
    if rng.random() < 0.4:
        return sid.Model(*terms, **options)
    return sid.BoxJenkinsModel(*terms, d=pick(rng, [[], [-0.5], [-0.5, 0.1]]), **options)


def use_of_a_model(rng):
    plant = any_plant(rng)
    model, past = any_model(rng, plant), record(rng, plant, int(between(rng, 3, 80)))
    future = rng.standard_normal((3, len(plant._gains)))
    use = pick(
        rng,
        [
            lambda: model.simulate(future, past=past),
            lambda: model.forecast(future, past=past).output,
            lambda: model.residuals(past),
            lambda: model.predict(past),
        ],
    )
    return [use()], []


def validation(rng):
    plant = any_plant(rng)
    data = record(rng, plant, int(between(rng, 8, 200)), noise=between(rng, 0.1, 10))
    found = sid.validate(any_model(rng, plant), data)
    return [found.simulation_fit, found.prediction_fit], [repr(found)]


def readings(rng):
    radius, angle = pick(rng, [0.1, 0.6, 0.95, 0.999, 1.02, 3]), pick(rng, [0.05, 1, 3])
    poles = pick(rng, [[radius], [-radius], radius * np.exp([1j * angle, -1j * angle])])
    a = np.poly([*poles, *pick(rng, [[], [], [0.5]])]).real[1:]
    model = sid.Model(a, rng.standard_normal(2), int(rng.integers(30)), dt=pick(rng, [None, 0.1]))
    step, bode = model.step_response(), model.frequency_response()
    numbers = [len(step.output), np.arcsinh(step.output), np.log(bode.magnitude), bode.phase]
    return numbers, [repr(each) for each in (model, model.modes, step, bode)]


COUNTS = {least_squares: 500, selection: 200, prediction_error: 200, noisy_input: 200}
COUNTS |= {use_of_a_model: 600, validation: 250, readings: 150}
ODD_RECORDS = {
    f"odd records, {case.__name__}, from {first}": partial(
        summaries, case, range(first, first + 50)
    )
    for case, count in COUNTS.items()
    for first in range(0, count, 50)
}
