"""Figures as small images with alt text."""

import base64
import io
import os
from collections.abc import Mapping
from html import escape

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

# The book's build sets this: its pages have no kernel behind them.
STATIC_VARIABLE = "SYSIDLIB_STATIC_PAGE"
CSS_PIXELS_PER_INCH = 105
_STAND_IN = np.array([250, 5, 250, 255], dtype=np.uint8)
# The palette moves a colour by less than this, in each of red, green and blue.
_PALETTE_ERROR = 8
# A notebook stores its images, so they are coarser than those of a page.
_NOTEBOOK_DPI, _PAGE_DPI = 115, 150
# So many colours keep the edges of lines and letters smooth.
_COLOURS = 128
_WHITE = 0xFFFFFFFF


def show(fig: Figure, *, alt: str) -> None:
    """Display a figure in a notebook, with a description for readers who can't see it."""
    width = css_width(fig)
    if is_static():
        publish({"text/html": image_tag(data_url(fig), alt, width)}, f"Figure: {alt}")
    else:
        metadata = {"image/png": {"width": width, "alt": alt}}
        publish({"image/png": base64.b64encode(png(fig)).decode()}, f"Figure: {alt}", metadata)


def is_static() -> bool:
    """Whether the output goes to a static page."""
    return os.environ.get(STATIC_VARIABLE) == "1"


def css_width(fig: Figure) -> int:
    """The width at which to show a figure."""
    return round(fig.get_figwidth() * CSS_PIXELS_PER_INCH)


def png(fig: Figure) -> bytes:
    """Render and close a figure, compactly enough to store in a notebook."""
    return _encode(fig, _NOTEBOOK_DPI, format="PNG")


def data_url(fig: Figure) -> str:
    """Render and close a figure, for a web page."""
    encoded = _encode(fig, _PAGE_DPI, format="WEBP", lossless=True, quality=25, method=1)
    return "data:image/webp;base64," + base64.b64encode(encoded).decode()


def image_tag(url: str, alt: str, width: int) -> str:
    """The HTML for one figure."""
    return f'<img class="sysid-figure" src="{url}" alt="{escape(alt)}" width="{width}">'


def publish(
    bundle: Mapping[str, object], text: str, metadata: Mapping[str, object] | None = None
) -> None:
    """Send rich output to the notebook, with a fixed text for nbval to compare."""
    from IPython.display import display

    display({**bundle, "text/plain": text}, metadata=metadata, raw=True)


def _encode(fig: Figure, dpi: int, format: str, **options: object) -> bytes:
    if not isinstance(fig, Figure):
        raise TypeError(f"A matplotlib Figure is needed, but got {type(fig).__name__}.")
    plt.close(fig)
    fig.set_dpi(dpi)
    canvas = FigureCanvasAgg(fig)
    canvas.draw()
    pixels = np.array(canvas.buffer_rgba())
    # The octree would merge light greys with the background, so a stand-in colour keeps it apart.
    packed = pixels.view(np.uint32)
    packed[packed == _WHITE] = _STAND_IN.view(np.uint32)
    # A palette makes line drawings about four times smaller.
    reduced = Image.fromarray(pixels).convert("RGB").quantize(_COLOURS, Image.Quantize.FASTOCTREE)
    palette = np.reshape(reduced.getpalette() or [], (-1, 3))
    palette[np.abs(palette - _STAND_IN[:3]).max(axis=1) < _PALETTE_ERROR] = 255
    reduced.putpalette(palette.ravel().tolist())
    buffer = io.BytesIO()
    reduced.save(buffer, format, **options)
    return buffer.getvalue()
