"""Calls in which the library weighs evidence, and the signatures that programs rely on."""

import inspect
import re
import tempfile
from functools import partial
from pathlib import Path

import lab_tests
import numpy as np
from files.test_fuzz import TEXTS, mutated, options
from snapshots.calls import CLEAN, DATA, SPIKED, STEP, TWO, U

import sysidlib as sid
from sysidlib.evidence.wild import wild_samples


def signatures(value):
    """With the defaults, and which arguments go by keyword; but without the types."""

    def written(function):
        parameters = inspect.signature(function).parameters.values()
        return re.sub(
            r" at 0x\w+",
            "",
            ", ".join(f"{p.replace(annotation=p.empty)}:{p.kind.value}" for p in parameters),
        )

    if not inspect.isclass(value):
        return written(value)
    members = inspect.getmembers(value, inspect.isfunction)
    return {name: written(each) for name, each in members if name == "__init__" or name[0] != "_"}


def report(data, **given):
    fit = sid.identify(data, **given)
    return repr(fit), fit.theta, fit.delay, fit.candidates


def lab_record(make):
    """Shortened, unless its trouble may lie anywhere."""
    data = make(np.random.default_rng(5)).data
    return data if make is lab_tests.TROUBLES["stuck_sensor"] else data[:900]


def spoilt(*changes):
    y = DATA.y.copy()
    for places, value in changes:
        y[places] = value
    return sid.Data(u=DATA.u, y=y)


def read_mutants(seed):
    rng, outcomes = np.random.default_rng(100 + seed), []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "log.csv"
        for _ in range(25):
            path.write_bytes(mutated(rng, TEXTS[seed]).encode())
            try:
                data = sid.read(path, **{"u": "Wärme", "y": "y", "time": "t"} | options(rng))
                outcomes.append([repr(data), data.t0, float(np.nansum(np.tanh(data.y / 1000)))])
            except sid.DataError as error:
                outcomes.append(str(error)[:70])
    return outcomes


def judgements():
    public = {name: getattr(sid, name) for name in sid.__all__}
    yield (
        "signatures",
        lambda: {name: signatures(each) for name, each in public.items() if callable(each)},
    )
    kinds = lab_tests.LAB_TESTS | {
        name: lab_tests.TROUBLES[name]
        for name in ("stuck_sensor", "input_noise", "nonlinear", "poor_excitation")
    }
    for name, make in kinds.items():
        yield f"identify, {name}", lambda make=make: report(lab_record(make))

    yield "identify, narrowed", partial(report, TWO, methods=["oe", "arx"], max_order=2, nk=[1, 3])
    yield "plot of a report", lambda: sid.identify(SPIKED, max_order=2).plot()

    for name, data in {
        "runs": spoilt((slice(50, 53), 90), (54, -70), (slice(200, 208), 80), (399, 99)),
        "edges": spoilt((0, 70), (1, np.nan), (100, np.nan), (101, 80), (104, 70), (398, -60)),
    }.items():
        yield f"wild {name}", lambda data=data: wild_samples(data, 2, [2], [2]).positions
        for initial in ("estimate", "rest"):
            yield (
                f"robust armax, {name}, {initial}",
                partial(
                    sid.armax, data, 2, 2, 1, 2, offset="estimate", loss="robust", initial=initial
                ),
            )
    for order in (3, 4, 5):
        yield f"oe with {order} poles", partial(sid.oe, CLEAN, order, order, 2)
    for pole in (0.3, 0.6, 0.9, 0.97):
        for noise in (0.02, 0.05, 0.1, 0.3):
            y = sid.Model([-pole], [1]).simulate(U) + sid.filtered_noise(400, std=noise)
            yield (
                f"differenced {pole}, {noise}",
                lambda y=y: sid.arx(sid.Data(u=U, y=y), 1, 1, offset="difference").notes,
            )
    for length in (39, 40, 60, 120):
        yield (
            f"orders tried on {length}",
            lambda n=length: len(sid.select_orders(CLEAN[:n]).candidates),
        )
    for form in ({"lags": 2}, {"integrator": True}, {"delay": 3}, {"loss": "robust"}, {"lags": 0}):
        yield (
            f"process_model {form}",
            partial(sid.process_model, [STEP, STEP.without(40, 90)], **form),
        )
    for a in ([-1.6, 1.1], [-1.9, 1.001], [-1.0], [-1.2], [0.5], [0.0]):
        yield f"modes of {a}", lambda a=a: sid.Model(a, [1, 2], dt=0.1).modes
    for seed in range(len(TEXTS)):
        yield f"read {seed}", partial(read_mutants, seed)


JUDGEMENTS = dict(judgements())
