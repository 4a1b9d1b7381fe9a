import numpy as np
import pytest

import masolang
from masolang.report import facts
from masolang.report.scene import scene_of, service_of
from masolang.routes.route import Guarantee
from tests.support.masoc import MODELS

ITEMS, GOAL = "ground item = {a, b, c}\n", "\nmaximize objective "
ACROSS, UP = "[item] = {a: 1, b: 2, c: 3}\n", "[item] = {a: 7, b: 8, c: 9}\n"
MATRIX = "set axis = {u, v}\nparam p[item, axis] = {a: {u: 7, v: 1}, b: {u: 8, v: 2}, c: {u: 9, v: 3}}"


def _scene(text, **data):
    return scene_of(masolang.compile(text, data)._instance.compiled)


@pytest.mark.parametrize(
    ("text", "geographic"),
    [
        (f"param Latitude{UP}param Longitude{ACROSS}{GOAL}modular(1)", True),
        (f"param site_y{UP}param site_x{ACROSS}{GOAL}modular(1)", False),
        (f"param p{ACROSS}param q{UP}{GOAL}coverage(near([p, q], radius = 1))", False),
        (f"param p{ACROSS}param q{UP}{GOAL}coverage(near([q, p], radius = 1, metric = haversine))", True),
        (f"{MATRIX}{GOAL}coverage(near(p, radius = 1, metric = haversine))", True),
    ],
)
def test_coordinates_are_found_by_name_or_by_use(text, geographic):
    places = _scene(ITEMS + text).places
    assert (places.points.tolist(), places.geographic) == ([[1, 7], [2, 8], [3, 9]], geographic)


def test_edges_are_drawn_on_the_coordinates_of_their_nodes():
    nodes = f"set item = {{a, b, c}}\nparam x{ACROSS}param y{UP}"
    scene = _scene(f"ground road = {{(c, a), (a, b)}}\n{nodes}family forest{GOAL}modular(1)")
    assert scene.on_edges and not scene.laid_out
    assert scene.places.points[scene.edges].tolist() == [[[3, 9], [1, 7]], [[1, 7], [2, 8]]]


@pytest.mark.parametrize("order", [30, 1000])
def test_a_layout_puts_neighbours_close(order):
    ring = [(v, (v + 1) % order) for v in range(order)]
    scene = _scene(f"ground node\nrelation edge[node, node]{GOAL}cut(edge)", node=range(order + 1), edge=ring)
    lengths = np.linalg.norm(np.diff(scene.places.points[scene.edges], axis=1), axis=2)
    assert len(scene.edges) == order and lengths.mean() < 0.2 * np.ptp(scene.places.points)


def test_a_model_with_neither_has_no_scene():
    assert scene_of(masolang.load(MODELS["welfare"])._instance.compiled) is None


def test_each_target_is_tied_to_its_best_server():
    text = (
        f"{ITEMS}param s[item, item] = {{a: {{a: 1, b: 0.2}}, b: {{a: 0.5, b: 1}}}} default 0{GOAL}facility_location(s)"
    )
    service = service_of(masolang.compile(text)._instance.compiled.problem, np.array([0, 0]), np.array([1, 0]))
    assert (service.served.tolist(), service.by.tolist()) == ([0, 1], [1, 0])


def test_printed_promises_round_to_the_safe_side():
    assert facts.factor(Guarantee(2 / 3, "always", ""), "maximize") == "0.6666"
    assert facts.factor(Guarantee(4 / 3, "always", ""), "minimize") == "1.3334"
    assert [facts.percent(gap) for gap in (0, 1e-5, 0.05, 0.050001)] == ["0%", "0.01%", "5%", "5.01%"]
