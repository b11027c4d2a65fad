"""The iterative methods and the workflow, on random plants with random options.

Many searches are stopped after a few steps. One that runs to its end hides how it got there.
"""

from functools import partial
from unittest import mock

import numpy as np
from scipy.signal import lfilter
from snapshots.draws import OFFSETS, any_plant, between, orders_of, pick, summaries

import sysidlib as sid
from sysidlib.workflow.held_out import fit_and_validate
from sysidlib.workflow.identification.trials import Trial
from sysidlib.workflow.methods import METHODS


def log(rng, plant, length, *, hold=1, spikes=0):
    """With noise of some colour, and perhaps some spikes around the size that makes them wild."""
    levels = rng.standard_normal((length, len(plant._gains)))
    u = np.repeat(levels, hold, axis=0)[:length]
    y = plant.simulate(u)
    noise = lfilter(
        [1, pick(rng, [0, 0.6])], [1, pick(rng, [0, 0, -0.9])], rng.standard_normal(length)
    )
    noise *= between(rng, 0.01, 0.4) * y.std() / noise.std()
    noise[rng.integers(length, size=spikes)] += noise.std() * rng.uniform(3, 14, spikes)
    return sid.Data(u=u + 1, y=y + noise + 3, dt=0.5)


def first_steps(rng):
    plant = any_plant(rng)
    na, nb, nk = orders_of(plant)
    na = pick(rng, [na, na + 1, na + 2])
    estimate, poles, noise = pick(
        rng,
        [
            (sid.oe, na, []),
            (sid.oe, [na, 1][: len(plant._gains)], []),
            (sid.armax, na, [int(rng.integers(1, 3))]),
            (sid.box_jenkins, na, [int(rng.integers(2)), 1]),
            (sid.els, na, [int(rng.integers(1, 3))]),
        ],
    )
    options = {"offset": pick(rng, OFFSETS[1:]), "max_iterations": pick(rng, [1, 2, 4, 30])}
    data = log(rng, plant, int(between(rng, 40, 300)))
    fit = estimate(data, poles, nb, *noise, nk, **options)
    return [fit.theta, fit.stderr], fit.notes


def robust(rng):
    plant = any_plant(rng)
    na, nb, nk = orders_of(plant)
    estimate, noise = pick(rng, [(sid.oe, []), (sid.oe, []), (sid.armax, [1])])
    data = log(rng, plant, 150, spikes=pick(rng, [1, 4, 20]))
    fit = estimate(data, na, nb, *noise, nk, offset=pick(rng, OFFSETS[1:]), loss="robust")
    return [fit.theta, fit.outliers], fit.notes


def process(rng):
    """Lags from far quicker than a sample to far slower than the record; and idle inputs."""
    length, inputs = int(between(rng, 30, 200)), pick(rng, [1, 1, 1, 2])
    u = np.repeat(rng.standard_normal((length, inputs)), pick(rng, [7, 15, length // 2]), axis=0)
    u = np.r_[np.zeros((rng.integers(1, 12), inputs)), u][: length + 9]
    poles = np.exp(-1 / np.array([between(rng, 0.1, 3000), between(rng, 0.1, 10)]))
    if rng.random() < 0.25:
        poles = np.exp(rng.uniform(0.1, 1) * (np.array([1j, -1j]) - between(rng, 0.001, 0.9)))
    gains = [[pick(rng, [1, 1, 1, 1e-4])] for _ in range(inputs)]
    y = sid.Model(np.poly(poles).real[1:], gains, int(rng.integers(1, 9))).simulate(u)
    y += between(rng, 0.005, 0.2) * (y.std() + 0.01) * rng.standard_normal(len(y))
    form = pick(rng, [{}, {}, {"lags": 2}, {"resonant": True}, {"integrator": True, "lags": 0}])
    data = sid.Data(u=u, y=y, dt=0.5)[pick(rng, [0, 0, 9]) :]
    fit = sid.process_model(data, **form, **pick(rng, [{}, {}, {"delay": 1}]))
    return [np.arcsinh(fit.theta), fit.residual_variance], [fit.initial, *fit.notes]


def bilinear(rng):
    na, nb, p = (int(order) for order in rng.integers(1, 4, 3))
    plant = sid.BilinearModel(np.poly([0.5, -0.3, 0.1][:na])[1:], [1, 0.5, 0.2][:nb], [0.05] * p)
    u = sid.filtered_noise(int(between(rng, 60, 600)), a=[-0.6], seed=rng)
    noise = between(rng, 0.02, 0.4) * rng.standard_normal((2, len(u)))
    data = sid.Data(u=u + noise[0], y=plant.simulate(u) + noise[1])
    estimate = pick(
        rng,
        [
            sid.bilinear_frisch,
            partial(sid.bilinear_bcls, input_variance=0.01, output_variance=0.01),
            partial(sid.recursive_bilinear_frisch, known_noise=(0.01, 0.01)),
            partial(sid.recursive_bilinear_frisch, forgetting=pick(rng, [1, 0.99])),
        ],
    )
    form = pick(rng, [{}, {"offset": "estimate"}, {"form": "printed"}])
    fit = estimate(data, na, nb, p, int(rng.integers(1, 3)), **form)
    return [fit.theta, None if fit.stderr is None else np.log(fit.stderr)], fit.notes


def bank(rng):
    size = int(rng.integers(1, 4))
    X = rng.standard_normal((20, size)) + pick(rng, [0, 3]) * rng.standard_normal((20, 1))
    y = X @ rng.uniform(0.2, 3, size) + 0.1 * rng.standard_normal(20)
    options = {
        "coefficients": pick(rng, [None, None, np.exp, np.square]),
        "start": np.full(size, pick(rng, [0.1, 0.5])),
        "bounds": pick(rng, [None, [(0, 1)] * size, [(-4, 4)] * size]),
        "spacing": pick(rng, ["adaptive", "adaptive", 0.1]),
    }
    fit = sid.mmmi(X, y, models=pick(rng, [3, 5]), max_steps=pick(rng, [3, 10, 40]), **options)
    return [fit.theta, fit.stderr], fit.notes


def region(rng):
    size = int(rng.integers(1, 4))
    truth, count = rng.standard_normal(size), size + int(rng.integers(3))
    matrices = rng.standard_normal((count, 6, size))
    tests = [(A, A @ truth + 0.3 * rng.standard_normal(6)) for A in matrices]
    parts = [sid.decompose(*test, truth) for test in tests]
    norms, distances = np.transpose([(part.norm, part.distance) for part in parts])
    slack = 1 + between(rng, 0.01, 0.3) * np.array([[-1], [1]])
    budget = pick(rng, [300, 3000, 20_000])
    fit = sid.uls(
        tests, norm=tuple(slack * norms), distance=tuple(slack * distances), budget=budget
    )
    return [fit.bounds, fit.centroid, fit.pieces], fit.notes


def troubled(rng):
    """A plant from static to slow, with some trouble or none, of a size that may not matter."""
    pole = pick(rng, [0.05, 0.6, 0.9, 0.98])
    a = pick(rng, [[-pole], np.poly([pole, 0.5])[1:], [-1.6 * pole, 0.8 * pole**2]])
    plant = sid.Model(a, [1, pick(rng, [0, 0.5, -1.5])], pick(rng, [1, 1, 3, 26]))
    length, trouble = (
        int(between(rng, 100, 400)),
        pick(rng, ["", "spikes", "walk", "input", "bend"]),
    )
    hold = 1 if trouble == "input" else pick(rng, [3, 10, length // 4])
    data = log(rng, plant, length, hold=hold, spikes=3 * (trouble == "spikes"))
    u, y, size = data.u, data.y, between(rng, 0.03, 0.5)
    if trouble == "walk":
        y = y + size * y.std() * np.cumsum(rng.standard_normal(length) + pick(rng, [0, 1])) / 10
    elif trouble == "input":
        u = u + size * rng.standard_normal(length)
    elif trouble == "bend":
        y = y + size * (y - y.mean()) ** 2 / y.std()
    return sid.Data(u=u, y=y)


def identified(rng):
    """The report, and every model that was tried for it."""
    with mock.patch.object(Trial, "of", wraps=Trial.of) as made:
        fit = sid.identify(troubled(rng), max_order=pick(rng, [1, 2, 2, 3]))
    tried = "".join(each.args[0].text() for each in made.call_args_list)
    return [fit.theta, fit.delay], [repr(fit), tried]


def held_out(rng):
    method = METHODS[pick(rng, ["arx", "rls", "els", "oe", "iv", "frisch", "bilinear"])]
    found = fit_and_validate(troubled(rng), method)
    return [found.fitted, found.fit.theta], [repr(found.structure), *found.notes]


COUNTS = {first_steps: 400, robust: 75, process: 75, bilinear: 300, bank: 250, region: 150}
COUNTS |= {identified: 15, held_out: 40}
# These end elsewhere if their noise changes in its tenth digit, so no processor need agree on them.
UNSTEADY = {process: (9, 13, 44, 49, 51, 53, 64)}
SEARCHES = {
    f"searches, {case.__name__}, from {first}": partial(
        summaries,
        case,
        [n for n in range(count)[first : first + 25] if n not in UNSTEADY.get(case, ())],
    )
    for case, count in COUNTS.items()
    for first in range(0, count, 25)
}
