"""Draws an assignment on its map or graph."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.transforms import Bbox

from masolang.errors import printable
from masolang.ir import Floats, Ids, Problem
from masolang.report import charts, facts, palette
from masolang.report.scene import Scene, Service, service_of

_MOST_VECTOR_MARKS = 3_000  # past this a layer is a bitmap inside the SVG, which keeps the page quick
_MOST_BACKGROUND_EDGES = 20_000
_MOST_LABELS = 40
_UNCHOSEN = "#b4bcc8"


@charts.styled()
def assignment_figure(problem: Problem, scene: Scene, sets: Sequence[Ids], colours: Mapping[int, str]) -> Figure:
    figure, axes = _frame(scene)
    points, chosen = scene.places.points, np.concatenate(sets)
    owners = np.repeat(np.arange(len(sets)), [len(members) for members in sets])
    paint = to_rgba_array([colours.get(agent, palette.OTHER_AGENTS) for agent in range(len(sets))])
    area = float(np.clip(3500 / len(points), 1.5, 40))
    stride = len(scene.edges) // _MOST_BACKGROUND_EDGES + 1
    _lines(axes, points[scene.edges[::stride]], palette.FAINT, 0.8 if len(scene.edges) < 1000 else 0.25)
    if scene.on_edges:
        _lines(axes, points[scene.edges[chosen]], paint[owners], float(np.clip(area / 12, 0.8, 3)))
        _dots(axes, points, palette.MUTED, area / 1.5)
    else:
        service = service_of(problem, owners, chosen)
        _bystanders(axes, points, area, service, points[chosen], paint[owners])
        if scene.homes is not None:
            _lines(axes, np.stack([scene.homes[owners], points[chosen]], axis=1), paint[owners] * [1, 1, 1, 0.35], 0.8)
        _dots(axes, points[chosen], paint[owners], max(2 * area, float(np.clip(1200 / (len(chosen) or 1), 3, 70))))
    if scene.homes is not None:
        idle, (x, y) = np.bincount(owners, minlength=len(sets))[:, None] == 0, scene.homes.T
        axes.scatter(x, y, s=110, marker="s", c=np.where(idle, 1.0, paint), edgecolors=palette.MUTED, zorder=4)
    highlighted = np.unique(scene.edges[chosen] if scene.on_edges else chosen)
    _label(figure, axes, scene, np.arange(len(points)) if len(points) <= _MOST_LABELS else highlighted)
    return figure


def _frame(scene: Scene) -> tuple[Figure, Axes]:
    figure = Figure((6.4, 5.2), layout="constrained")
    axes = figure.add_subplot()
    axes.margins(0.07)
    if scene.laid_out:
        axes.set_axis_off()
        return figure, axes
    axes.grid(alpha=0.35)
    axes.set_axisbelow(True)
    axes.spines["bottom"].set_visible(False)
    axes.tick_params(bottom=False, labelsize=8)
    if scene.places.geographic:
        latitude = np.radians(np.clip(scene.places.points[:, 1].mean(), -80, 80))
        axes.set_aspect(1 / np.cos(latitude), adjustable="datalim")
        for axis, sides in ((axes.xaxis, "EW"), (axes.yaxis, "NS")):
            axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
            axis.set_major_formatter(FuncFormatter(lambda at, _, sides=sides: f"{abs(at):g}°{sides[int(at < 0)]}"))
    else:
        width, height = np.ptp(scene.places.points, axis=0)
        if width / 5 < height < width * 5:  # else the two axes are in different units
            axes.set_aspect(1, adjustable="datalim")
    return figure, axes


def _bystanders(axes: Axes, points: Floats, area: float, service: Service | None, hubs: Floats, paint: Floats) -> None:
    """Every element in grey or, if it is served, sized by its weight and tied to the one that serves it."""
    colours, areas = to_rgba_array([_UNCHOSEN]).repeat(len(points), axis=0), np.full(len(points), area)
    if service:
        colours[service.served] = paint[service.by] * [1, 1, 1, 0.45]
        if np.ptp(service.weight) > 0:
            areas *= np.clip(service.weight / service.weight.mean(), 0.5, 15) * 1.5
        spokes = np.stack([hubs[service.by], points[service.served]], axis=1)[:_MOST_BACKGROUND_EDGES]
        _lines(axes, spokes, colours[service.served][:_MOST_BACKGROUND_EDGES], min(0.8, area / 15))
    _dots(axes, points, colours, areas)


def _lines(axes: Axes, segments: Floats, colours: Floats | str, width: float) -> None:
    many = len(segments) > _MOST_VECTOR_MARKS
    axes.add_collection(LineCollection(list(segments), colors=colours, linewidths=width, rasterized=many, zorder=1))


def _dots(axes: Axes, points: Floats, colours: Floats | str, area: Floats | float) -> None:
    if len(points):
        many, rim = len(points) > _MOST_VECTOR_MARKS, 0.8 * (np.min(area) > 25)
        x, y = points.T
        axes.scatter(x, y, s=area, c=colours, edgecolors="white", linewidths=rim, rasterized=many, zorder=3)


def _label(figure: Figure, axes: Axes, scene: Scene, members: Ids) -> None:
    """Name the members, if they are few, leaving out any name that would cover another."""
    if len(members) > _MOST_LABELS:
        return
    figure.draw_without_rendering()
    taken: list[Bbox] = []
    for member in members.tolist():
        name = printable(facts.shortened(scene.places.domain.show(member), 22))
        label = axes.annotate(name, scene.places.points[member], (5.5, 3), textcoords="offset points", color="#39424e")
        label.set(
            fontsize=8, in_layout=False, zorder=5, bbox={"facecolor": "white", "alpha": 0.6, "linewidth": 0, "pad": 0.5}
        )
        box = label.get_window_extent()
        if box.count_overlaps(taken):
            label.remove()
        else:
            taken.append(box)
