"""Charts, drawn by matplotlib with no pyplot, so that a user's own figures and settings are left alone."""

from __future__ import annotations

import contextlib
import io
import warnings
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from masolang.ir import Floats
from masolang.report import facts, palette
from masolang.report.markup import Html, tag

if TYPE_CHECKING:
    from masolang.explain.answer import Answer
    from masolang.explain.sweeping import Series

_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "masolang",
    "text.parse_math": False,
    "font.size": 9.5,
    "font.sans-serif": ["Segoe UI", "Helvetica Neue", "Arial", "Liberation Sans", "DejaVu Sans"],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.edgecolor": palette.FAINT,
    "grid.color": palette.FAINT,
    "grid.alpha": 0.5,
    "xtick.color": palette.FAINT,
    "ytick.left": False,
    "legend.frameon": False,
    **dict.fromkeys(["text.color", "axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor"], palette.MUTED),
}
_MOST_MOMENTS = 500


@contextlib.contextmanager
def styled() -> Iterator[None]:
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")  # the browser sets the text
        yield


@styled()
def image(figure: Figure, format: str, transparent: bool = False) -> bytes:
    buffer = io.BytesIO()
    metadata = dict.fromkeys(["Creator", "Date", "Format", "Type"]) if format == "svg" else None
    figure.savefig(buffer, format=format, dpi=160, metadata=metadata, transparent=transparent)
    return buffer.getvalue()


def inline(figure: Figure, description: str) -> Html:
    svg = image(figure, "svg", transparent=True).decode()
    return tag("div.chart", Html(svg[svg.index("<svg") :]), role="img", aria_label=description)


def _value_axes(width: float, height: float, across: str) -> tuple[Figure, Axes]:
    figure = Figure((width, height), layout="constrained")
    axes = figure.add_subplot(xlabel=across)
    axes.grid(axis="y")
    axes.yaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value, 12):,.10g}"))
    return figure, axes


def _numbers(values: Sequence[float | None]) -> Floats:
    return np.array(values, np.float64)  # None becomes NaN, which leaves a hole in a line


def _legend(axes: Axes) -> None:
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=0.2)


@styled()
def history_figure(solution: Answer) -> Figure:
    """The best value and bound at each moment of the solve."""
    history = solution.result.history
    history = history[:: len(history) // _MOST_MOMENTS + 1] + history[-1:]
    end = max([solution.seconds["solve"], *(moment[0] for moment in history)])
    seconds, values, bounds = map(_numbers, zip(*history, (end, solution.value, solution.bound), strict=True))
    figure, axes = _value_axes(5.2, 2.9, "seconds")
    axes.fill_between(seconds, values, bounds, step="post", color=palette.BOUND, alpha=0.1, linewidth=0)
    for name, line, colour, dashes in (("value", values, palette.VALUE, "-"), ("bound", bounds, palette.BOUND, "--")):
        axes.step(seconds, line, dashes, where="post", color=colour, label=name, marker="o", markevery=[-1], ms=4)
    axes.set_xlim(left=0)
    _zoom(axes, np.concatenate([values, bounds]), solution)
    _legend(axes)
    return figure


def _zoom(axes: Axes, plotted: Floats, solution: Answer) -> None:
    """A first bound can be many times the value, and would flatten all that came after."""
    ends = [end for end in (solution.value, solution.bound) if end is not None]
    if not ends:
        return
    reach = max(3 * (max(ends) - min(ends)), 0.3 * abs(ends[0]))
    low, high = max(np.nanmin(plotted), min(ends) - reach), min(np.nanmax(plotted), max(ends) + reach)
    margin = max(0.08 * (high - low), 0.005 * abs(high)) or 1.0
    axes.set_ylim(low - margin, high + margin)


@styled()
def returns_figure(answer: Answer) -> Figure:
    """The value of the answer's first picks, in greedy order. Where the curve flattens, returns fade."""
    assert answer.ranking is not None
    values = answer.ranking.values
    counts = np.unique(np.linspace(0, len(values) - 1, _MOST_MOMENTS).round().astype(np.int64))
    counts = counts[np.isfinite(values[counts])]
    figure, axes = _value_axes(5.2, 2.9, "picks")
    axes.plot(counts, values[counts], color=palette.VALUE, marker="o" if len(counts) <= 60 else "", ms=4)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda count, _: f"{count:,.0f}"))
    axes.set_xlim(left=0)
    return figure


@styled()
def sweep_figure(sweep: Series) -> Figure:
    order = np.argsort(sweep.values, kind="stable")
    points = _numbers(sweep.values)[order]
    values, bounds = (_numbers([getattr(each, name) for each in sweep.solutions])[order] for name in ("value", "bound"))
    figure, axes = _value_axes(6.2, 3.6, facts.shortened(sweep.param))
    marker = "o" if len(points) <= 60 else ""
    axes.fill_between(points, values, bounds, color=palette.BOUND, alpha=0.1, linewidth=0)
    axes.plot(points, values, color=palette.VALUE, marker=marker, ms=4.5, label="value")
    axes.plot(points, bounds, "--", color=palette.BOUND, marker=marker, ms=2, label="bound")
    if len(unanswered := points[np.isnan(values)]):
        floor = axes.get_xaxis_transform()
        axes.plot(unanswered, np.full(len(unanswered), 0.03), "x", color="#b42318", transform=floor, label="no answer")
    axes.xaxis.set_major_locator(MaxNLocator(integer=bool(np.all(points % 1 == 0)), steps=[1, 2, 5, 10]))
    _legend(axes)
    return figure
