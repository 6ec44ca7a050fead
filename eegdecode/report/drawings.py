"""The figures, drawn from plain values."""

import math
import textwrap
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from eegdecode.report.blocks import Figure as Block

_BLUE, _ORANGE, _GREY = "#1f5fa8", "#c8600a", "#8a929c"
_DPI = 200
_CHARACTER = 0.068  # inches
_STYLE = {
    "font.size": 8.5,
    "text.parse_math": False,  # a name with two dollar signs is no formula
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
}


def save(block: Block, folder: Path) -> None:
    """Write figure.png and figure.pdf, whatever the user's own matplotlib settings are."""
    with mpl.rc_context(), warnings.catch_warnings():
        mpl.rcdefaults()
        mpl.rcParams.update(_STYLE)  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", message="Glyph .* missing")
        figure = _DRAWINGS[block.drawing](**block.content)
        figure.savefig(folder / "figure.png", dpi=_DPI)
        figure.savefig(folder / "figure.pdf", metadata={"CreationDate": None})


def _wrapped(text: str, width: int) -> str:
    return textwrap.fill(text.replace(",", ", ").replace(",  ", ", "), width, max_lines=3)


def _widest(labels: list[str]) -> float:
    return _CHARACTER * max(len(line) for label in labels for line in label.split("\n"))


def _canvas(
    title: str, size: tuple[float, float], left: float, bottom: float, right: float = 0.2
) -> tuple[Figure, Axes]:
    """Axes of `size` inches. Fixed margins draw several times faster than a layout engine."""
    width = left + size[0] + right
    title = _wrapped(title, int(width / _CHARACTER / 1.2))
    height = bottom + size[1] + 0.36 + 0.16 * title.count("\n")
    figure = Figure(figsize=(width, height))
    figure.text(0.08 / width, 1 - 0.06 / height, title, va="top", weight="bold")
    box = (left / width, bottom / height, size[0] / width, size[1] / height)
    return figure, figure.add_axes(box)


def _legend(figure: Figure) -> None:
    figure.legend(loc="lower center", ncols=4, columnspacing=1, handletextpad=0.4, borderpad=0)


def paired(title: str, unit: str, rows: list[dict[str, Any]], chance: float | None) -> Figure:
    """Each row has a `label`, `subjects` (values by name), `mean` (with its interval's ends), and
    may have a `published` value."""
    labels = [_wrapped(row["label"], 24) for row in rows]
    spacing = max(1.2 / len(rows), 0.3 + 0.08 * max(label.count("\n") for label in labels))
    figure, axes = _canvas(title, (3.5, spacing * len(rows) + 0.2), _widest(labels) + 0.25, 0.72)
    names = dict.fromkeys(name for row in rows for name in row["subjects"])
    values = np.array([[row["subjects"].get(name, math.nan) for name in names] for row in rows])
    places = np.arange(len(rows))
    # Subjects are spread a little, or those with equal scores would hide each other.
    heights = places[:, None] + np.linspace(-0.12, 0.12, len(names))
    axes.add_collection(
        LineCollection(list(np.stack([values.T, heights.T], -1)), color=_GREY, lw=0.5, alpha=0.45)
    )
    axes.plot(values.ravel(), heights.ravel(), "o", color=_GREY, ms=2.5, label="subject")
    mean, low, high = np.array([row["mean"] for row in rows], float).T
    axes.errorbar(
        mean,
        places,
        xerr=(mean - low, high - mean),
        fmt="o",
        color=_BLUE,
        label="mean, 95% interval",
    )
    published = [row.get("published", math.nan) for row in rows]
    if any("published" in row for row in rows):
        axes.plot(published, places, "D", mfc="none", color=_ORANGE, label="published")
    if chance is not None:
        axes.axvline(chance, color="black", lw=0.8, ls=":")
    shown = np.r_[values.ravel(), published, math.nan if chance is None else chance]
    if np.isfinite(shown).any() and (span := np.nanmax(shown) - np.nanmin(shown)):
        # The interval of two or three subjects is so wide that it would squeeze all else.
        left, right = axes.get_xlim()
        axes.set_xlim(
            max(left, np.nanmin(shown) - span / 3), min(right, np.nanmax(shown) + span / 3)
        )
    axes.set_yticks(places, labels)
    axes.set(ylim=(len(rows) - 0.5, -0.5), xlabel=unit)
    _legend(figure)
    return figure


def subjects(title: str, unit: str, scores: dict[str, list[float]], chance: float | None) -> Figure:
    """`scores` holds each subject's value in every fold and seed."""
    labels = [name[:16] for name in scores]
    width = min(max(3.6, 0.16 * len(labels)), 9)
    upright = _widest(labels) < width / len(labels) - 0.02
    figure, axes = _canvas(title, (width, 2.2), 0.6, 0.72 + (not upright) * _widest(labels))
    if any(len(own) > 1 for own in scores.values()):
        points = [(place, value) for place, own in enumerate(scores.values()) for value in own]
        axes.plot(*np.array(points).T, "o", color=_GREY, ms=2.5, label="one fold and seed")
    axes.plot([np.mean(own) for own in scores.values()], "o", color=_BLUE, label="subject's mean")
    if chance is not None:
        axes.axhline(chance, color="black", lw=0.8, ls=":", label="chance")
    every = math.ceil(0.14 * len(labels) / width)
    axes.set_xticks(range(0, len(labels), every), labels[::every], rotation=0 if upright else 90)
    axes.set(xlabel="subject", ylabel=unit, xlim=(-0.7, len(labels) - 0.3))
    _legend(figure)
    return figure


def confusion(title: str, classes: list[str], counts: list[list[int]]) -> Figure:
    """`counts` is (true class, predicted class). Shading is the share of the true class."""
    matrix, n = np.array(counts), len(classes)
    labels = [_wrapped(name, 14) for name in classes]
    margin = _widest([*labels, "sensitivity"])
    size = (max(2.6, 0.55 * (n + 1)), max(1.5, 0.36 * (n + 1)))
    upright = margin < size[0] / (n + 1)
    figure, axes = _canvas(title, size, margin + 0.4, 0.55 if upright else 0.5 + 0.6 * margin)
    shares = matrix / np.maximum(matrix.sum(axis=1, keepdims=True), 1)
    edges = np.arange(n + 1) - 0.5
    axes.pcolormesh(edges, edges, shares, cmap="Blues", vmin=0, vmax=1, edgecolor="white")
    centred: dict[str, Any] = {"ha": "center", "va": "center"}
    for (row, column), count in np.ndenumerate(matrix):
        colour = "white" if shares[row, column] > 0.6 else "black"
        axes.text(column, row, str(count), color=colour, **centred)
    for place, correct in enumerate(np.diag(matrix)):
        for x, y, total in ((n, place, matrix[place].sum()), (place, n, matrix[:, place].sum())):
            axes.text(x, y, f"{correct / total:.1%}" if total else "–", **centred)
    slant: dict[str, Any] = {} if upright else {"rotation": 35, "ha": "right"}
    axes.set_xticks(range(n + 1), [*labels, "sensitivity"], **slant)
    axes.set_yticks(range(n + 1), [*labels, "precision"])
    axes.set(xlim=(-0.5, n + 0.5), ylim=(n + 0.5, -0.5), xlabel="predicted", ylabel="true")
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    return figure


def curves(title: str, lines: dict[str, list[list[list[float]]]]) -> Figure:
    """`lines` holds, by label, one list of (epoch, loss) for each fold."""
    figure, axes = _canvas(title, (3.4, 1.9), 0.62, 0.72)
    for (label, own), colour in zip(lines.items(), (_BLUE, _ORANGE), strict=False):
        alpha = max(0.25, len(own) ** -0.3)
        axes.add_collection(LineCollection(own, color=colour, lw=0.9, alpha=alpha))
        axes.plot(*np.array([line[-1] for line in own]).T, "o", color=colour, ms=2, label=label)
    axes.autoscale_view()
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set(xlabel="epoch", ylabel="loss")
    _legend(figure)
    return figure


_DRAWINGS: dict[str, Callable[..., Figure]] = {
    drawing.__name__: drawing for drawing in (paired, subjects, confusion, curves)
}
