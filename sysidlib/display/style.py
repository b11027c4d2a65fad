"""One look for every figure."""

import warnings
from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
from cycler import cycler
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from sysidlib.display.images import show

if TYPE_CHECKING:
    from matplotlib.typing import RcKeyType

# The Okabe–Ito colours, which stay apart under every common form of colour blindness.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = (
    "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9",
)  # fmt: skip
GREY = "#8C8C8C"
TRUTH: dict[str, object] = {"color": "black", "linestyle": "--", "linewidth": 1.0}

# Narrow, with large type, so that a figure can still be read on a phone.
WIDTH = 6.4
STYLE: dict["RcKeyType", object] = {
    "axes.prop_cycle": cycler(color=[BLUE, ORANGE, GREEN, RED, PURPLE, SKY]),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 11,
    "axes.titlelocation": "left",
    "grid.color": "#ECECEC",
    "font.size": 11,
    "legend.frameon": False,
    "legend.fontsize": 10,
    "legend.columnspacing": 1.2,
    "legend.handlelength": 1.6,
    "lines.linewidth": 1.5,
    "lines.markersize": 5,
    "figure.facecolor": "white",
}


class _ShownOnce(Figure):
    """A notebook would show a returned pyplot figure twice: as a result, and as an open figure."""

    def _ipython_display_(self) -> None:
        show(self, alt=str(self.get_label()) or "A figure")


def figure(rows: int = 1, columns: int = 1, *, height: float | None = None, **options: Any) -> Any:
    """A figure of the book's width and its axes, as from `matplotlib.pyplot.subplots`."""
    size = (WIDTH, height or 1.5 + 1.7 * rows)
    options.setdefault("layout", "constrained")
    return plt.subplots(rows, columns, figsize=size, FigureClass=_ShownOnce, **options)


def legend(fig: Figure, *, columns: int = 4) -> None:
    """One legend for all the panels, above them, where it hides no data."""
    entries: dict[str, Artist] = {}
    for axes in fig.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    fig.legend(list(entries.values()), list(entries), loc="outside upper center", ncols=columns)


def use_style() -> None:
    """Give a notebook the book's figure style, and print warnings without file paths."""

    def brief(message: object, category: type[Warning], *_: object, **__: object) -> str:
        return f"{category.__name__}: {message}\n"

    plt.rcParams.update(STYLE)
    warnings.formatwarning = brief
