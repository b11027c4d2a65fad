"""``sysidlib identify``: the findings and the best model, for each output."""

import argparse
import json
import math
import re
import textwrap
from dataclasses import asdict
from pathlib import Path

import numpy as np

from sysidlib.cli.arguments import reader_options
from sysidlib.cli.output import caught_warnings, check_path, check_plot_path, save_figure
from sysidlib.errors import DataError
from sysidlib.files.reader import read
from sysidlib.models.bilinear import BilinearModel
from sysidlib.workflow.identification.identify import identify
from sysidlib.workflow.identification.result import WIDTH, IdentifiedFit
from sysidlib.workflow.storage import save


def run(options: argparse.Namespace) -> str:
    """Returns what is to be printed."""
    plots, saves = _one_each(options.plot, options.y), _one_each(options.save, options.y)
    for path in plots.values():
        check_plot_path(path, options)
    for path in saves.values():
        check_path("--save", path, options)

    texts, documents = [], []
    for output in options.y:
        fit, notes = _identify(options, output)
        if output in plots:
            save_figure(fit.plot, plots[output])
        if output in saves:
            save(fit, saves[output])
        if options.json:
            documents.append(as_json(fit, notes))
        else:
            texts.append(as_text(fit, notes, _reading(options, output)))
    if options.json:
        return json.dumps(documents if len(documents) > 1 else documents[0], indent=2)
    return f"\n\n{'-' * WIDTH}\n\n".join(texts)


def as_text(fit: IdentifiedFit, notes: list[str], reading: str) -> str:
    """For a person."""
    extra = [textwrap.fill(f"Warning: {note}", WIDTH) for note in notes if note not in fit.notes]
    return "\n\n".join([str(fit.data), fit._report(before_the_call=[reading]), *extra])


def as_json(fit: IdentifiedFit, notes: list[str]) -> dict[str, object]:
    """For a program. A bilinear model has no one gain, and no fixed modes."""
    is_linear = not isinstance(fit.model, BilinearModel)
    report = {
        "output": fit.data.output_name,
        "inputs": fit.data.input_names,
        "dt": fit.data.dt,
        "is_good": fit.is_good,
        "trust": fit.trust,
        "method": fit.method,
        "call": fit.call,
        "equation": str(fit.model),
        "gain": fit.gain if is_linear else None,
        "gain_stderr": fit.gain_stderr if is_linear else None,
        "delay": fit.delay,
        "modes": [mode._asdict() for mode in fit.modes] if is_linear else None,
        "names": fit.names,
        "theta": fit.theta,
        "stderr": fit.stderr,
        "findings": [asdict(finding) for finding in fit.findings],
        "candidates": [asdict(candidate) for candidate in fit.candidates],
        "warnings": list(dict.fromkeys([*notes, *fit.notes])),
    }
    return {key: _plain(value) for key, value in report.items()}


def _identify(options: argparse.Namespace, output: str) -> tuple[IdentifiedFit, list[str]]:
    with caught_warnings() as caught:
        data = read(options.file, u=options.u, y=output, **reader_options(options))
        try:
            fit = identify(
                data,
                methods=options.method,
                max_order=options.max_order,
                nk=options.nk,
                progress=True,
            )
        except DataError as error:
            if len(options.y) == 1:
                raise
            raise DataError(f"For -y {output}: {error}") from None
    return fit, [note for note in dict.fromkeys(caught) if note != fit.trust]


def _reading(options: argparse.Namespace, output: str) -> str:
    """The call that reads the same record."""
    inputs = options.u if len(options.u) > 1 else options.u[0]
    given = {"u": inputs, "y": output, **reader_options(options)}
    arguments = [f"{name}={_typed(value)}" for name, value in given.items()]
    return f"data = sid.read({', '.join([_typed(options.file.as_posix()), *arguments])})"


def _typed(value: object) -> str:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str | list) else repr(value)


def _one_each(path: Path | None, outputs: list[str]) -> dict[str, Path]:
    """With several outputs, each file has its output's name in it."""
    if path is None:
        return {}
    if len(outputs) == 1:
        return {outputs[0]: path}
    tags = [re.sub(r"\W+", "_", output).strip("_") for output in outputs]
    if len({tag.casefold() for tag in tags}) < len(tags):
        tags = [f"{number}-{tag}" for number, tag in enumerate(tags, 1)]
    return {
        output: path.with_stem(f"{path.stem}-{tag}")
        for output, tag in zip(outputs, tags, strict=True)
    }


def _plain(value: object) -> object:
    """JSON has no arrays of NumPy's, no complex numbers, and no infinity."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, complex):
        return [value.real, value.imag]
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
