"""Trials whose errors are given and not fitted, so that a test can put them anywhere it likes."""

import numpy as np

import sysidlib as sid
from sysidlib.evidence.feedback import Feedback
from sysidlib.workflow.identification.trials import Call, Trial

N = 400
# Of variance 1, and without a colour that would count it as fewer samples.
WHITE = sid.prbs(N, seed=3)
MOVING = sid.Data(u=sid.prbs(N, hold=10), y=10 * sid.prbs(N, seed=1) + 5, dt=0.5)
ONE_STEP = sid.Data(u=np.arange(N) >= 50, y=MOVING.y, dt=0.5)
POLES = [0.8, 0.5, 0.3, 0.2, 0.15, 0.12]


def following(*, loop=True, excited=True, index=0):
    return Feedback(index, "u", 0.5, loop, mirror=False, excited=excited, slope=-1.0)


def orders_of(call, delay):
    if call.estimator is sid.process_model:
        lags = 2 if call.options.get("resonant") else call.options.get("lags", 1)
        return lags + ("integrator" in call.options), 1, delay
    na, nb, *_, nk = call.orders
    return na, nb, nk


def short(trial):
    """Such as ``oe(2, 2, 3)``, or ``process_model(lags=2)``."""
    call = trial if isinstance(trial, Call) else trial.call
    options = {name: each for name, each in call.options.items() if name != "offset"}
    return Call(call.estimator, call.orders, options).text("").replace("(, ", "(")[4:]


def stand_in(call, error=1.0, *, data=MOVING, poles=None, delay=3, fit=None, **known):
    """With white errors of that size. `known` replaces whatever else a trial would work out."""
    na, nb, nk = orders_of(call, delay)
    a = np.atleast_1d(np.poly(POLES[:na] if poles is None else poles)).real[1:]
    kind = sid.Model if call.estimator in (sid.arx, sid.armax) else sid.BoxJenkinsModel
    model = known.pop("model", None) or kind(a, np.ones(nb), nk, dt=data.dt)
    basics = {"theta": np.zeros(na + nb), "names": (), "method": short(call), "model": model}
    trial = Trial(call, (fit or sid.Fit)(**basics), model, data)
    errors = error * WHITE
    usual = {"run_errors": errors, "prediction_errors": errors, "run": data.y - errors}
    vars(trial).update(usual | {"is_white": False, "mimics_a_drift": False, "bend": None} | known)
    return trial


def of(estimator, *orders, options=None, **traits):
    return stand_in(Call(estimator, orders, options or {}), **traits)
