"""Reports, opened in headless Chromium."""

import shutil

import numpy as np
import pytest

import masolang
from masolang.report.page import solution_page, sweep_page
from tests.support.masoc import MODELS

playwright = pytest.importorskip("playwright.sync_api", reason="needs playwright")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("there is no chromium on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture
def show(browser, tmp_path):
    """Opens a page, and at the end fails if it logged an error or asked for anything but itself."""
    page, path, trouble = browser.new_page(viewport={"width": 1200, "height": 800}), tmp_path / "report.html", []
    page.on("pageerror", trouble.append)
    page.on("console", lambda message: trouble.append(message.text))
    page.on("request", lambda request: request.url.startswith(("data:", path.as_uri())) or trouble.append(request.url))

    def show(html):
        path.write_text(html, "utf-8")
        page.goto(path.as_uri())
        return page

    yield show
    page.close()
    assert trouble == []


def _report(model, **options):
    return solution_page(model.solve(**options)._answer, model._instance.plan(options.get("method")))


def _card(page, title):
    return page.locator("section", has=page.get_by_role("heading", name=title))


def test_the_report_has_every_part(show):
    model = masolang.load(MODELS["clinics"])
    solution = model.solve()
    page = show(solution_page(solution._answer, model._instance.plan()))

    assert page.locator(".tile b").all_inner_texts()[:2] == [f"{solution.value:,.0f}", f"{solution.bound:,.0f}"]
    for title in ("over time", "on the map", "number of picks"):
        assert _card(page, title).locator("svg").bounding_box()["height"] > 200
    assert f"{len(solution.assignment['charity'])} of 8" in _card(page, "Agents").inner_text()
    assert "max = budget" in _card(page, "hold it back").inner_text()
    plan, source = _card(page, "The plan"), _card(page, "The model")
    assert model.plan().method in plan.inner_text() and "GeoNames" in source.inner_text()
    assert plan.bounding_box()["y"] == source.bounding_box()["y"]

    page.fill("#search", "HOSPITAL")
    assert page.locator("#rows td:last-child").all_inner_texts() == solution.assignment["hospital"]
    page.set_viewport_size({"width": 380, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 380


def test_slices_slack_and_changes_with_three_hundred_agents(show):
    names = [f"<em>{number}" for number in range(300)]
    text = """agents who\nground item = 0..299\nparam w[item]\ncapacity modular(w) <= 400
        maximize objective min(modular(w), over = who)"""
    model = masolang.compile(text, {"who": names, "w": np.arange(300.0, 0, -1)})
    solution = model.solve(start={name: [item] for item, name in enumerate(names)}, effort="quick")
    answer = solution._answer
    answer.start = [answer.sets[1], answer.sets[0], *answer.sets[2:]]
    page = show(solution_page(answer, model._instance.plan()))

    slices = _card(page, "Slices")
    assert slices.locator("tbody tr").count() == 300 and slices.bounding_box()["height"] < 500
    assert slices.locator("tr", has=page.locator(".worst")).inner_text().split() == ["<em>299", "1", "worst"]
    assert "300 ≤ 400\t100\twho <em>0" in _card(page, "Comparisons").inner_text()
    assert "0 moves from <em>1 to <em>0" in _card(page, "Changes").inner_text()
    assert page.locator("em").count() == 0


@pytest.mark.parametrize("name", ["spanning_tree", "vertex_cover"])
def test_a_graph_is_drawn(show, name):
    assert _card(show(_report(masolang.load(MODELS[name]))), "on the graph").locator("svg path").count() > 30


def test_a_hundred_thousand_rows_are_searched_and_paged(show):
    x, y = np.random.default_rng(0).random((2, 100_000))
    text = "ground item = 1..100000\nparam x[item]\nparam y[item]\nmaximize objective modular(1)"
    html = _report(masolang.compile(text, {"x": x, "y": y}), method="lifted-greedy", raw=True)
    page = show(html)
    assert len(html) < 4e6 and page.locator("*").count() < 2000
    page.click("#next")
    assert page.inner_text("#count") == "13–24 of 100,000"
    page.fill("#search", "99999")
    assert page.locator("#rows td").all_inner_texts() == ["agent", "99999"]
    assert page.is_disabled("#next") and page.is_disabled("#previous")
    page.fill("#search", "nothing")
    assert page.inner_text("#count") == "No rows"


def test_names_stay_text(show):
    names = ["</script><em>x</em>", "<!--<script>", "$\\frac{ & $", "Łódź 東京", '"><em>']
    text = "# <em>story</em>\nagents who\nground item\nparam x[item] = 1\nparam y[item]\n"
    text += "maximize objective sqrt(modular(y))"
    model = masolang.compile(text, {"who": names[:2], "item": names, "y": np.arange(1.0, 6)})
    page = show(_report(model))
    assert page.locator("em").count() == 0
    assert sorted(page.locator("#rows td:last-child").all_inner_texts()) == sorted(names)
    assert set(names) <= set(page.locator("svg text").all_text_contents())
    page.fill("#search", "odz")
    assert page.locator("#rows td:last-child").all_inner_texts() == ["Łódź 東京"]


@pytest.mark.parametrize(
    ("statements", "shown"),
    [
        ("family all\nfamily cardinality(max = 1)\nmaximize objective modular(1)", "infeasible"),
        ("param x[item] = 0\nparam y[item] = 0\nminimize objective modular(1)", "No rows"),
    ],
)
def test_no_answer_and_the_empty_answer(show, statements, shown):
    assert shown in show(_report(masolang.compile(f"ground item = 1..2\n{statements}"))).inner_text("main")


def test_a_sweep(show):
    page = show(sweep_page(masolang.load(MODELS["thermometers"]).sweep(budget=[1, 2, 3])._series))
    assert page.locator("tbody tr").count() == 3 and page.locator("svg").is_visible()
