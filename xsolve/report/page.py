"""The parts of an HTML page that needs no network: text, tables and figures.

Every helper escapes a `str` and passes an `Html` through, so text from an instance stays text.
Importing this module does not import matplotlib.
"""

from __future__ import annotations

import base64
import html
import importlib.util
import io
import re
import warnings
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from xsolve.util.text import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

LIBRARIES = ("matplotlib", "networkx", "scipy")
#: Okabe and Ito's colours, which stay distinct for colour-blind readers.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
#: Lightness falls steadily along this map, so it also reads in grey.
COLOUR_MAP = "viridis_r"
DOTS_PER_INCH = 150
_MEDIA_TYPES = {"png": "image/png", "svg": "image/svg+xml", "pdf": "application/pdf"}

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1a1a1a; background: #fff;
       max-width: 90rem; margin: 2rem auto; padding: 0 1.5rem; overflow-wrap: break-word; }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #ccc; }
p, figcaption { max-width: 55rem; }
table { border-collapse: collapse; margin: .8rem 0; }
th, td { padding: .15rem .7rem; text-align: left; vertical-align: top;
         border-bottom: 1px solid #e4e4e4; }
.number { text-align: right; font-variant-numeric: tabular-nums; }
.columns { display: flex; flex-wrap: wrap; gap: 0 2.5rem; align-items: flex-start; }
.columns > div { max-width: 100%; }
.columns td { max-width: 28rem; }
figure { margin: 1rem 0; }
/* A caption is as wide as its picture, so that figures can stand side by side. */
figcaption { width: 0; min-width: 100%; }
figcaption { color: #555; font-size: .9em; }
.picture { position: relative; display: inline-block; max-width: 100%; }
.picture img { display: block; max-width: 100%; }
.picture svg { position: absolute; inset: 0; width: 100%; height: 100%; }
.picture rect { fill: transparent; }
.picture rect:hover { stroke: #D55E00; vector-effect: non-scaling-stroke; }
summary { cursor: pointer; margin-top: 1rem; }
.grid { overflow-x: auto; }
.grid th, .grid td { padding: 0 .4rem; text-align: right; font-variant-numeric: tabular-nums;
                     white-space: nowrap; border: 1px solid #e4e4e4; }
.grid th { font-weight: normal; color: #555; background: #f5f5f5; }
.stop { display: inline-grid; min-width: 2.6rem; margin: 0 .2rem .2rem 0; text-align: center;
        background: #eef4fa; border-radius: 3px; }
.gantt { width: 100%; font-size: 11px; }
.gantt text { pointer-events: none; }
.gantt rect { stroke: #444; stroke-width: .5; }
.gantt rect:hover { stroke: #D55E00; stroke-width: 2; }
.gantt .tick { stroke: #e4e4e4; }
.gantt .use { fill: #56B4E9; }
.gantt .limit { stroke: #D55E00; stroke-dasharray: 4; }
#tip { position: fixed; pointer-events: none; white-space: pre-line; padding: .2rem .5rem;
       background: #1a1a1a; color: #fff; border-radius: 3px; }
"""
_SCRIPT = """
const tip = document.getElementById("tip");
document.addEventListener("mousemove", event => {
  const text = event.target.dataset?.tip;
  tip.hidden = !text;
  if (!text) return;
  tip.textContent = text;
  tip.style.left = Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20) + "px";
  tip.style.top = event.clientY + 14 + "px";
});
// The PNG is stored once, in the picture.
for (const figure of document.querySelectorAll("figure"))
  figure.querySelector("a").href = figure.querySelector("img").src;
"""


class MissingLibrariesError(Exception):
    """The `report` extra is not installed."""


class Html(str):
    """Markup that is safe to put in a page as it is."""


class Hotspot(NamedTuple):
    """A box in the data coordinates of `axes`, and the text shown while the pointer is on it."""

    axes: Axes
    x0: float
    y0: float
    x1: float
    y1: float
    text: str


def require_libraries() -> None:
    """Raises MissingLibrariesError, which says what to install, unless figures can be drawn."""
    missing = [name for name in LIBRARIES if importlib.util.find_spec(name) is None]
    if missing:
        raise MissingLibrariesError(
            f"reports need {', '.join(missing)}: run `pip install {' '.join(missing)}`, "
            'or `pip install ".[report]"` in the source directory of xsolve'
        )


def escape(value: object) -> Html:
    if isinstance(value, Html):
        return value
    return Html(html.escape("\n".join(map(printable, str(value).split("\n")))))


def join(parts: Iterable[object]) -> Html:
    return Html("\n".join(escape(part) for part in parts))


def heading(text: str, level: int = 2) -> Html:
    return Html(f"<h{level}>{escape(text)}</h{level}>")


def paragraph(text: str) -> Html:
    return Html(f"<p>{escape(text)}</p>")


def strong(text: str) -> Html:
    return Html(f"<strong>{escape(text)}</strong>")


def columns(parts: Iterable[Html]) -> Html:
    """The parts side by side, as far as the window allows."""
    cells = "".join(f"<div>{escape(part)}</div>" for part in parts)
    return Html(f'<div class="columns">{cells}</div>')


def table(
    header: Sequence[str], rows: Iterable[Sequence[object]], labels: int | None = None
) -> Html:
    """Columns of numbers, or all after the first `labels`, are set flush right. None is empty."""
    body = [[_cell_text(value) for value in row] for row in rows]
    numeric = [
        all(re.fullmatch(r"[-+>]?[\d,.]*(%| s)?", row[column]) for row in body)
        if labels is None
        else column >= labels
        for column in range(len(header))
    ]

    def line(tag: str, cells: Sequence[str]) -> str:
        opening = {False: f"<{tag}>", True: f'<{tag} class="number">'}
        pairs = zip(cells, numeric, strict=True)
        return "<tr>" + "".join(f"{opening[n]}{escape(c)}</{tag}>" for c, n in pairs) + "</tr>"

    lines = [line("th", header), *(line("td", row) for row in body)]
    return Html("<table>" + "\n".join(lines) + "</table>")


def _cell_text(value: object) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, float):
        return f"{value:,.2f}"
    if type(value) is int:
        return f"{value:,}"
    return "" if value is None else str(value)


def label(text: str, limit: int = 60) -> str:
    """The text as matplotlib must be given it to draw it literally, cut to `limit` characters."""
    text = "".join(char if char.isprintable() else " " for char in text)
    if len(text) > limit:
        text = text[: limit - 1] + "…"
    # A pair of dollars would start a formula, and a legend hides what starts with an underscore.
    text = text.replace("$", r"\$")
    return " " + text if text.startswith("_") else text


def new_figure(width: float = 7.0, height: float = 4.2) -> Figure:
    """An empty figure, sized in inches. It needs no screen and touches no global state."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    drawing = Figure(figsize=(width, height), dpi=DOTS_PER_INCH, layout="constrained")
    FigureCanvasAgg(drawing)
    return drawing


def colour(index: int) -> str:
    return PALETTE[index % len(PALETTE)]


def figure(drawing: Figure, name: str, caption: str, hotspots: Iterable[Hotspot] = ()) -> Html:
    """The drawing, its caption, and links that save it as `name`.png, .svg and .pdf."""
    png = _data_address(drawing, "png")
    # The first drawing has placed the axes. Keep them there, for the hotspots and for speed.
    drawing.set_layout_engine("none")
    name = escape(name)
    links = [f'<a download="{name}.png">PNG</a>'] + [
        f'<a download="{name}.{form}" href="{_data_address(drawing, form)}">{form.upper()}</a>'
        for form in ("svg", "pdf")
    ]
    width, height = drawing.bbox.size
    boxes = "".join(_box(spot, height) for spot in hotspots)
    return Html(
        f'<figure id="{name}"><div class="picture">'
        f'<img src="{png}" width="{drawing.get_figwidth() * 96:.0f}" alt="{escape(caption)}">'
        f'<svg viewBox="0 0 {width:.0f} {height:.0f}">{boxes}</svg></div>'
        f"<figcaption>{escape(caption)} Save as {', '.join(links)}.</figcaption></figure>"
    )


def _data_address(drawing: Figure, form: str) -> str:
    import matplotlib

    file = io.BytesIO()
    # Publishers refuse the Type 3 fonts that matplotlib puts in a PDF by default.
    with matplotlib.rc_context({"pdf.fonttype": 42}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        drawing.savefig(file, format=form, dpi=DOTS_PER_INCH)
    return f"data:{_MEDIA_TYPES[form]};base64,{base64.b64encode(file.getvalue()).decode()}"


def _box(spot: Hotspot, height: float) -> str:
    (x0, y0), (x1, y1) = spot.axes.transData.transform([(spot.x0, spot.y0), (spot.x1, spot.y1)])
    return (
        f'<rect x="{min(x0, x1):.1f}" y="{height - max(y0, y1):.1f}" width="{abs(x1 - x0):.1f}" '
        f'height="{abs(y1 - y0):.1f}" data-tip="{escape(spot.text)}"/>'
    )


def document(title: str, parts: Iterable[object]) -> str:
    """The whole page, to be written as UTF-8. Its policy forbids the browser any request."""
    policy = (
        "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'"
    )
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{escape(title)}</title>\n<style>{_STYLE}</style>\n</head>\n<body>\n"
        f"{heading(title, 1)}\n{join(parts)}\n"
        f'<div id="tip" hidden></div>\n<script>{_SCRIPT}</script>\n</body>\n</html>\n'
    )
