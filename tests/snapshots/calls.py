"""Ordinary calls, whose results should change only when someone means them to."""

import contextlib
import io
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from records import healthy, regulated

import sysidlib as sid
from sysidlib import cli, display
from sysidlib.evidence.feedback import feedback

PLANT = sid.Model([-1.5, 0.7], [1.0, 0.5], 2, c=[0.4], dt=0.5)
U = sid.prbs(400, hold=3)
CLEAN = sid.experiment(PLANT, U, noise=0.3)
DATA = sid.Data(u=U + 2, y=CLEAN.y + 9, dt=0.5, t0=3, time_unit="s", output_name="angle")
GAPPY = sid.Data(
    u=np.where(CLEAN.time == 50, np.nan, U),
    y=np.where(CLEAN.time % 70 == 9, np.nan, CLEAN.y),
    dt=0.5,
)
SPIKED = sid.Data(u=U, y=CLEAN.y + 60 * np.isin(CLEAN.time, [30, 111]), dt=0.5)
TWO = sid.experiment(
    sid.Model([-0.8], [[1], [0.5, -2]], [1, 3]), np.c_[U, sid.filtered_noise(400)], noise=0.2
)
NOISY, BILINEAR = sid.frisch_system(2).record(1500), sid.bilinear_system().record(1500)
STEP = sid.Data(
    u=sid.steps([1, 3], [15, 185]),
    y=5
    + sid.Model([-0.95], [0.1], 4).simulate(sid.steps([0, 2], [15, 185]))
    + sid.filtered_noise(200, std=0.05),
    dt=2,
)
X, Y = sid.regressors(CLEAN, 2, 2, 2)
MOTOR = sid.dc_motor(6, steps=120)
TESTS = sid.cut_into_tests(*MOTOR.regression(), 6)
PARTS = [sid.decompose(*test, MOTOR.theta) for test in TESTS]
NORMS, RATIOS, DISTANCES = (
    np.array([getattr(p, name) for p in PARTS]) for name in ("norm", "ratio", "distance")
)
OFFSETS = ["none", "mean", "estimate", "difference"]


def around(values, share):
    return values * (1 - share), values * (1 + share)


def command(data, flags):
    printed = io.StringIO()
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.redirect_stdout(printed),
        contextlib.redirect_stderr(printed),
    ):
        path = Path(folder) / "log.csv"
        np.savetxt(path, np.c_[data.time, data.y, data.u], delimiter=",")
        status = cli.main(["fit", str(path), "--time", "0", "-y", "1", "-u", "2", *flags.split()])
    return status, printed.getvalue()


def in_a_pause(level, **options):
    u = np.r_[U, np.full(900, level), 0.05 * U]
    y = PLANT.simulate(u * np.where(np.arange(1700) < 1400, 1, 2)) + sid.filtered_noise(
        1700, std=0.02
    )
    return sid.RLS(4, **options).run(*sid.regressors(sid.Data(u=u, y=y), 2, 2, 2))


def diagram():
    board = display.Diagram(2)
    plant, join = board.block(4, 1, "plant"), board.junction(7, 1)
    board.arrow(board.label(1, 1, "u"), plant)
    board.arrow(plant, (5.5, 1), join)
    return board.figure


def estimators():
    for offset in OFFSETS:
        data = CLEAN if offset == "none" else DATA
        for estimate in (sid.arx, sid.recursive_arx, sid.oe):
            yield f"{estimate.__name__} {offset}", partial(estimate, data, 2, 2, 2, offset=offset)
        for estimate in (sid.els, sid.recursive_els, sid.armax, sid.bilinear_arx):
            yield (
                f"{estimate.__name__} {offset}",
                partial(estimate, data, 2, 2, 1, 2, offset=offset),
            )
        for estimate in (
            sid.frisch,
            sid.instrumental_variables,
            sid.total_least_squares,
            sid.frisch_curve,
        ):
            yield f"{estimate.__name__} {offset}", partial(estimate, NOISY, 2, 2, offset=offset)
        yield (
            f"bcls {offset}",
            partial(sid.bcls, NOISY, 2, 2, input_variance=1, output_variance=2, offset=offset),
        )
        yield (
            f"oe from rest {offset}",
            partial(sid.oe, data, 2, 2, 2, offset=offset, initial="rest"),
        )
        yield (
            f"select_orders {offset}",
            partial(sid.select_orders, data, range(3), range(1, 3), range(4), offset=offset),
        )
    for name, data in {"gaps": GAPPY, "spikes": SPIKED, "step": STEP, "two inputs": TWO}.items():
        yield f"arx, {name}", partial(sid.arx, data, 2, 2, 2)
        yield (
            f"recursive_els, {name}",
            partial(sid.recursive_els, data, 1, 2, 1, 2, forgetting=0.99),
        )
        yield f"robust oe, {name}", partial(sid.oe, data, 2, 2, 2, loss="robust", offset="mean")
        yield (
            f"robust box_jenkins, {name}",
            partial(sid.box_jenkins, data, 1, 1, 0, 1, 3, loss="robust", offset="mean"),
        )
        yield f"frisch, {name}", partial(sid.frisch, data, 1, 1, 2)
        yield (
            f"validate, {name}",
            lambda data=data: sid.validate(sid.arx(data, 2, 2, 2, offset="mean"), data),
        )
        yield (
            f"validate oe, {name}",
            lambda data=data: sid.validate(sid.oe(data, 1, 1, 3, offset="mean"), data),
        )
    for method in [
        "a1",
        "a2f",
        "a2b",
        "yule_walker",
        "covariance_matching",
        "extended_model",
        "bels",
    ]:
        yield (
            f"frisch {method}",
            partial(sid.frisch, NOISY, 2, 2, output_noise="white", method=method),
        )
    yield "frisch, closed loop", partial(sid.frisch, NOISY, 2, 2, closed_loop=True)
    for form in ("invariant", "printed"):
        given = {"form": form, "offset": "estimate" if form == "invariant" else "none"}
        yield f"bilinear_frisch {form}", partial(sid.bilinear_frisch, BILINEAR, 2, 1, 1, **given)
        yield (
            f"bilinear_bcls {form}",
            partial(
                sid.bilinear_bcls,
                BILINEAR,
                2,
                2,
                2,
                input_variance=0.04,
                output_variance=0.1,
                **given,
            ),
        )
        for index, options in enumerate(
            [{}, {"method": "one_step", "prior": 0.05, "decay": 30}, {"known_noise": (0.05, 0.1)}]
        ):
            yield (
                f"stream {form} {index}",
                partial(sid.recursive_bilinear_frisch, BILINEAR, 2, 1, 1, **given, **options),
            )
    for level in (0, 1):
        yield f"pause at {level}", partial(in_a_pause, level, forgetting=0.98)
        yield (
            f"pause at {level}, with a prior",
            partial(in_a_pause, level, forgetting=0.95, P0=1e-3),
        )
    yield "least_squares", partial(sid.least_squares, X, Y, weights=np.arange(len(Y)))
    yield "mmi", partial(sid.mmi, X, Y, np.eye(4))
    yield "mmmi", partial(sid.mmmi, X, Y, max_steps=40, models=5, spacing=0.1)
    yield "mmmi, bounded", partial(sid.mmmi, X, Y, bounds=[(-1.4, 1)] * 4, max_steps=60)
    yield (
        "mmmi, curved",
        partial(sid.mmmi, X[:, 2:], Y, coefficients=np.exp, start=[0, 1], max_steps=30),
    )
    yield "mmmi_arx", partial(sid.mmmi_arx, CLEAN, 0, 1, delays=[1, 4, 6], max_steps=8)
    yield "uls_exact", partial(sid.uls_exact, TESTS, NORMS, RATIOS * 1.01)
    yield (
        "uls",
        partial(
            sid.uls, TESTS, norm=around(NORMS, 0.01), ratio=around(RATIOS, 0.02), budget=60_000
        ),
    )
    yield (
        "uls_sequential",
        partial(
            sid.uls_sequential,
            TESTS,
            norm=np.transpose(around(NORMS, 0.001)),
            distance=around(DISTANCES, 0.01),
        ),
    )
    yield "process_model", partial(sid.process_model, STEP)
    yield "process_model, resonant", partial(sid.process_model, DATA[50:], resonant=True)
    yield (
        "box_jenkins",
        partial(sid.box_jenkins, sid.gas_furnace(), 1, 3, 0, 2, 3, offset="estimate"),
    )


def readings():
    for name, estimate in {
        "arx": partial(sid.arx, DATA, 2, 2, 2, offset="mean"),
        "two inputs": partial(sid.arx, TWO, 1, [1, 2], [1, 3]),
        "process": partial(sid.process_model, STEP),
        "box_jenkins": partial(sid.box_jenkins, DATA, 2, 2, 1, 2, 2, offset="estimate"),
    }.items():
        data = {"two inputs": TWO, "process": STEP}.get(name, DATA)
        reads = {
            "step": lambda fit: fit.step_response(),
            "bode": lambda fit, data=data: fit.frequency_response(data=data),
            "modes": lambda fit: fit.modes,
            "forecast": lambda fit, data=data: fit.forecast(data.u[150:170], past=data[:150]),
            "validation": lambda fit, data=data: sid.validate(fit, data),
            "fit": lambda fit: fit,
        }
        for what, read in reads.items():
            yield (
                f"{what} of {name}",
                lambda read=read, estimate=estimate: ((result := read(estimate())), result.plot()),
            )
        yield f"continuous {name}", lambda estimate=estimate: estimate().to_continuous()
    yield "plot of data", DATA.plot
    yield "plot of a history", lambda: sid.recursive_arx(CLEAN, 2, 2, 2).plot()
    for criterion in ("bic", "simulation"):
        yield (
            f"plot by {criterion}",
            lambda c=criterion: sid.select_orders(CLEAN, range(3), 2, range(4), criterion=c).plot(),
        )
    yield "diagram", diagram
    yield "style", lambda: {name: str(value) for name, value in display.style.STYLE.items()}
    yield "as html", lambda: sid.arx(GAPPY, 1, 1)._repr_html_()


def others():
    for number in range(1, 7):
        for white in (False, True):
            yield (
                f"system {number} {white}",
                lambda n=number, w=white: (
                    (system := sid.frisch_system(n, white=w)),
                    system.record(50),
                ),
            )
    yield (
        "signals",
        lambda: [
            sid.prbs(3),
            sid.prbs(40, hold=3, amplitude=2),
            sid.multisine(30, [0.1, 0.3]),
            sid.filtered_noise(9, a=[-0.9], c=[0.5]),
        ],
    )
    yield "motor", lambda: [MOTOR, sid.dc_motor(2, substeps=3)]
    yield (
        "diagnostics",
        lambda: [
            sid.excitation_order(U),
            sid.condition_number(X),
            sid.positive_real([1.5, 0.75]),
            sid.near_cancellations(sid.Model([-1.3, 0.4], [1, -0.54])),
        ],
    )
    yield (
        "models",
        lambda: [
            sid.BilinearModel([-0.5], [1], [[0.1, 0.2], [0, 0.3]], 2, offset=1).linearise(0.5),
            sid.BoxJenkinsModel([-0.5], [1], c=[0.1], d=[0.2], integrated_noise=True),
            sid.Data(u=[1], y=[2]),
            TWO,
        ],
    )
    for law in ("P", "PI"):
        for dither in (0.03, 0.3, 1):
            yield (
                f"{law} loops, {dither}",
                lambda law=law, d=dither: [
                    feedback(regulated(np.random.default_rng(seed), law, d, 400 + 300 * seed))
                    for seed in range(8)
                ],
            )
    yield (
        "open loops",
        lambda: [
            feedback(healthy(np.random.default_rng(seed), "Slow noise", "white", 120)[0])
            for seed in range(40)
        ],
    )
    for flags in [
        "",
        "--json --method els",
        "--method oe --split 0.7",
        "--method process",
        "--method bilinear --na 2 --nb 2 --nk 2 --p 2",
        "--option nonsense=1",
    ]:
        yield (
            f"command {flags}",
            partial(command, SPIKED[:250] if "process" not in flags else STEP, flags),
        )


CALLS = dict([*estimators(), *readings(), *others()])
