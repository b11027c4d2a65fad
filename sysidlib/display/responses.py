"""What the responses, the modes and a forecast draw."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sysidlib.display.plots import label_text, styled, time_label
from sysidlib.display.style import BLUE, GREY, ORANGE, figure, legend
from sysidlib.models.forecasting import Forecast
from sysidlib.models.modal import Modes
from sysidlib.models.responses import StepResponse
from sysidlib.models.spectra import FrequencyResponse

_BAND_OPACITY = 0.25
# A forecast is shown after this many times its own length of the past, or after so many samples.
_PAST_LENGTHS, _FEWEST_PAST = 3, 50
# Below this coherence a measured point is mostly noise, and is left out.
_COHERENT = 0.5


@styled
def plot_step_response(response: StepResponse) -> Figure:
    """One panel for each input, since their units may differ."""
    count = len(response.input_names)
    fig, axes = figure(count, sharex=True, squeeze=False, height=1.4 + 1.6 * count)
    for index, (ax,) in enumerate(axes):
        draw_step_response(ax, response, index)
    axes[-1, 0].set_xlabel("time after the step")
    if response.low is not None:
        legend(fig)
    fig.set_label("The change of the output after a unit step of each input.")
    return fig


def draw_step_response(ax: Axes, response: StepResponse, index: int) -> None:
    """That to one input."""
    ax.plot(response.time, _column(response.output, index), color=BLUE, label="model")
    if response.low is not None and response.high is not None:
        band = _column(response.low, index), _column(response.high, index)
        ax.fill_between(
            response.time,
            *band,
            color=BLUE,
            label="confidence band",
            alpha=_BAND_OPACITY,
            linewidth=0,
        )
    ax.set_ylabel(label_text(f"output per unit of {response.input_names[index]}"))


@styled
def plot_frequency_response(response: FrequencyResponse) -> Figure:
    """The magnitude and the phase, and any coherence, with one column for each input."""
    measured, names = response.measured, response.input_names
    rows = 2 if measured is None else 3
    fig, axes = figure(rows, len(names), sharex=True, squeeze=False, height=1 + 1.6 * rows)
    for index, column in enumerate(axes.T):
        curves = (_column(response.magnitude, index), _column(response.phase, index))
        if measured is not None:
            clear = measured.coherence > _COHERENT
            frequency, values = measured.frequency[clear], _column(measured.response, index)[clear]
            # The measured phase is known only up to whole turns. Take the one nearest the model's.
            nearest = np.interp(frequency, response.frequency, _column(response.phase, index))
            phase = nearest + (np.angle(values, deg=True) - nearest + 180) % 360 - 180
            for ax, points in zip(column, (np.abs(values), phase), strict=False):
                ax.plot(frequency, points, ".", color=GREY, markersize=3, label="measured")
            column[-1].plot(measured.frequency, measured.coherence, color=GREY, linewidth=1)
            column[-1].set_ylim(0, 1.05)
        bands = (response.magnitude_band, response.phase_band)
        column[0].set(xscale="log", yscale="log")
        for ax, curve, band in zip(column, curves, bands, strict=False):
            ax.plot(response.frequency, curve, color=BLUE, label="model")
            if band is not None:
                # Where the record says nothing the band is boundless, and must not set the scale.
                ax.set_ylim(ax.get_ylim())
                low, high = (_column(side, index) for side in band)
                ax.fill_between(
                    response.frequency,
                    low,
                    high,
                    color=BLUE,
                    label="confidence band",
                    alpha=_BAND_OPACITY,
                    linewidth=0,
                )
        column[-1].set_xlabel("frequency (cycles per unit of time)")
        if len(names) > 1:
            column[0].set_title(label_text(f"from {names[index]}"))
    for ax, name in zip(axes[:, 0], ("magnitude", "phase (°)", "coherence"), strict=False):
        ax.set_ylabel(name)
    legend(fig)
    fig.set_label("The magnitude and the phase of the response against frequency.")
    return fig


@styled
def plot_poles_and_zeros(modes: Modes) -> Figure:
    """In the z-plane."""
    fig, ax = figure(height=3.6)
    circle = np.exp(2j * np.pi * np.linspace(0, 1, 200))
    ax.plot(circle.real, circle.imag, color=GREY, linewidth=1)
    ax.plot(modes.poles.real, modes.poles.imag, "x", color=BLUE, markersize=9, label="poles")
    ax.plot(modes.zeros.real, modes.zeros.imag, "o", color=ORANGE, fillstyle="none", label="zeros")
    ax.set(xlabel="real part", ylabel="imaginary part")
    ax.set_aspect("equal", adjustable="datalim")
    legend(fig)
    fig.set_label("The poles and the zeros, with the unit circle.")
    return fig


@styled
def plot_forecast(forecast: Forecast) -> Figure:
    """After the end of the past."""
    past = forecast.past[-max(_PAST_LENGTHS * len(forecast.time), _FEWEST_PAST) :]
    fig, ax = figure(height=3)
    ax.plot(past.time, past.y, color=GREY, linewidth=1, label="measured")
    ax.plot(forecast.time, forecast.output, color=BLUE, label="forecast")
    ax.fill_between(
        forecast.time,
        forecast.low,
        forecast.high,
        color=BLUE,
        label="interval",
        alpha=_BAND_OPACITY,
        linewidth=0,
    )
    ax.set(xlabel=time_label(past), ylabel=label_text(past.output_name))
    legend(fig)
    fig.set_label("The last measured outputs, and the forecast in its interval.")
    return fig


def _column(values: np.ndarray, index: int) -> np.ndarray:
    return values.reshape(len(values), -1)[:, index]
