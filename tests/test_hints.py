"""Each hint, applied as it is written, gives the model that was meant. The optima are worked out by hand.

A case is a model, the words that its hint must have, the text to replace, its replacement with {} for those words,
and the optimum. The text to replace may be in a file, which follows the model under `--- name`.
"""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import masolang
from masolang.compiler import compile_source
from masolang.errors import MasoError
from tests.support.compiling import optimum, refusal, warned

ITEMS = "ground item = {a, b, c}\nparam w[item] = {a: 5, b: 3, c: -1}\n"
BEST = ITEMS + "maximize objective modular(w)\n"
TEAMS = "agents team = {x, y}\n" + BEST + "param cost[team, item] = {x: {a: 2, b: 2, c: 2}, y: {a: 3, b: 1, c: 1}}\n"
GROUPS = BEST + "set g = {p, q}\nrelation in[item, g] = {a: {p}, b: {p, q}, c: {q}}\n"
JOBS = "agents who = {w1, w2}\nground job = {j1, j2}\nparam t[who, job] = {w1: {j1: 7}, w2: {j1: 2, j2: 4}} #\n"
ONE_EACH = JOBS + "family all\ncapacity size() <= 1\n"
SITES = "ground site = {a, b}\nset town = {x, y}\nparam km[site, town] = {a: {x: 1}, b: {x: 2, y: 6}} #\n"
ONE_SITE = SITES + "family size() <= 1\n"
FAR = ONE_SITE.replace("#", "default 9")
LINKS = ITEMS + "param e[item, item] = {a: {b: 2}, b: {a: 7, c: 1}} default 0\n"
CENTRE = ITEMS + "param d[item, item] = 2\nminimize objective max(nearest(d), over = item)"
FILE = 'ground item from "t.csv"\nparam w[item] from "t.csv" #\nmaximize objective modular(w)\n--- t.csv\n'
GRAPH = 'ground n\nrelation e[n, n] from "g.txt" (u, v)\nmaximize objective cut(e)\n--- g.txt\n'
SURVEY = 'set who\nground pie\nrelation r[who, pie] from "t.csv" wide\nfamily size() <= 1\n'
SURVEY += "maximize objective coverage(r)\n--- t.csv\nwho,age group,fig,nut\n1,old,1,0\n2,young,1,1\n"

SYNTAX = [
    (BEST + "subject to cardinality(max = 1)", "family", "subject to", "{}", 5),
    (TEAMS + "s.t. size() <= 1", "capacity", "s.t.", "{}", 8),
    (ITEMS + "maximize objective modular(w) subject to all", "family", "subject to", "\n{}", 7),
    (ITEMS + "maximise objective modular(w)", "maximize", "maximise", "{}", 8),
    (ITEMS + "maximize modular(w)", "maximize objective", "maximize", "{}", 8),
    (ITEMS + "objective modular(w)", "maximize", "objective", "{} objective", 8),
    (ITEMS + "maximize objective modular(w", ")", "(w", "(w{}", 8),
    (ITEMS + "maximize objective modular(w ^ 2)", "pow(x, p)", "w ^ 2", "pow(w, 2)", 35),
    (ITEMS + "maximize objective modular(w ** 2)", "pow(x, p)", "w ** 2", "pow(w, 2)", 35),
    (ITEMS + "maximize objective modular(2 × w)", "*", "×", "{}", 16),
    (ITEMS + "maximize objective modular(−w)", "-", "−", "{}", 1),
    (ITEMS + "maximize objective modular(w[item])", "not subscripted", "(w[item])", "(w)", 8),
    (BEST + "family size() ≤ 1", "<=", "≤", "{}", 5),
    (BEST + "family all;", "ends with its line", ";", "", 7),
    (BEST + "family allow(0 < w < 4)", "a < b and b < c", "< w <", "< w and w <", 3),
    (BEST + "family allow(w > 0 & w < 4)", "and", "&", "{}", 3),
    ("ground v = 1…3\nmaximize objective size()", "..", "…", "{}", 3),
    ("ground v = {007}\nmaximize objective size()", '"007"', "007", "{}", 1),
    ("ground v = {New York}\nmaximize objective size()", '"New York"', "New York", "{}", 1),
    ("ground v = {'a'}\nmaximize objective size()", "double quotes", "'a'", '"a"', 1),
    (FILE.replace('from "t.csv" #', "from t") + "item,w\na,2", "double quotes", "from t\n", 'from "t.csv"\n', 2),
    (FILE.replace("#", "where w = 2 default 0") + "item,w\na,2\nb,3", "==", "w = 2", "w {} 2", 2),
    (
        FILE.replace("#", "default 0 (item, x)") + "item,x\na,2",
        "(columns), wide, where, default",
        "default 0 (item, x)",
        "(item, x) default 0",
        2,
    ),
    (FILE.replace("#", "encoding cp1250") + "item,w\na,2", '"cp1250"', "cp1250", "{}", 2),
    (
        SURVEY.replace("wide", 'wide except "age group"'),
        'wide except ("age group")',
        'wide except "age group"',
        "{}",
        2,
    ),
    (SURVEY.replace("wide", 'except ("age group")'), "wide except", "except", "{}", 2),
]
NAMES = [
    (ITEMS + "maximize objective modualr(w)", "modular", "modualr", "{}", 8),
    (ITEMS + "maximize objective modular(w(item))", "`w` with no parentheses", "w(item)", "w", 8),
    (BEST + "family cardinality(mx = 1)", "max", "mx", "{}", 5),
    (BEST + "family cardinality(1)", "cardinality(min = 0, max?)", "(1)", "(max = 1)", 5),
    (
        BEST + "family size() <= k\nparam k = 1",
        "declare it first",
        "family size() <= k\nparam k = 1",
        "param k = 1\nfamily size() <= k",
        5,
    ),
    (
        ITEMS + "relation r[item, zone] = {a: {p}}\nmaximize objective coverage(r)",
        "set zone",
        "relation",
        "{}\nrelation",
        1,
    ),
    (BEST + "ground g = {p}", "set", "ground g", "{} g", 8),
    (BEST + "relation r = {a}\nfamily allow(r)", "r[item]", "relation r", "relation {}", 5),
    (BEST + "param p = {a: 1, b: 1, c: 1}\nobjective modular(p)", "[item]", "param p", "param p{}", 10),
    (BEST + "param p = 2 * w\nobjective modular(p)", "let", "param p", "{} p", 24),
    ("maximize objective size()", "ground item = {a, b}", "maximize", "{}\nmaximize", 2),
    (ITEMS, "maximize objective modular(1)", "param", "{}\nparam", 3),
    ("ground v\nmaximize objective size()", "= {a, b}", "ground v", "ground v {}", 2),
    ("ground v = 3\nmaximize objective size()", "a range 1..4", "= 3", "= 1..3", 3),
    ("ground v = {a: 1}\nmaximize objective size()", "`param`", "{a: 1}", "{{a}}\nparam p[v] = {{a: 1}}", 1),
    (BEST + "family size() <= item - 2", "count(item)", "item - 2", "{} - 2", 5),
    (BEST + "family size() <= count(w)", "count(x != 0)", "count(w)", "count(w != 0)", 8),
    (BEST + "family allow(w >= max(w, item))", "over = item", "w, item", "w, {}", 5),
    (
        LINKS + "maximize objective facility_location(abs(w) * e)",
        "set other = item",
        "param e[item, item]",
        "{}\nparam e[item, other]",
        34,
    ),
    (BEST + "family allow({aa})", "`a`", "aa", "a", 5),
    (FILE.replace("w[item] from", "w[item] =") + "item,w\na,2", "`from` in place of `=`", "] =", "] from", 2),
]
TERMS = [
    (ITEMS + "maximize objective w", "modular(w)", "objective w", "objective {}", 8),
    (BEST + "objective -2", "-fixed_cost(abs(-2))", "-2", "{}", 6),
    (BEST + "objective 2", "fixed_cost(2)", "objective 2", "objective {}", 10),
    (ITEMS + "maximize objective log(1 + size())", "log1p", "log(1 + ", "{}(", np.log(4)),
    (ITEMS + "maximize objective exp(size())", "sqrt", "exp", "{}", 3**0.5),
    (BEST + "family modular(w) / size() >= 4.5", "least * size()", "/ size() >= 4.5", ">= 4.5 * size()", 5),
    (BEST + "family size() < 2", "a <= b - 1", "< 2", "<= 2 - 1", 5),
    (BEST + "family w <= 4", "allow(w <= 4)", "w <= 4", "{}", 3),
    (
        BEST + "family w + 0 * w + 0 * w + 0 * w + 0 <= 0.000004e6",
        "allow(w + 0 * w + 0 * w + 0 * w + 0 <= 0.000004e6)",
        "w + 0 * w + 0 * w + 0 * w + 0 <= 0.000004e6",
        "{}",
        3,
    ),
    (BEST + "family size()", "size() <= limit", "size()", "size() <= 1", 5),
    (BEST + "family all and allow(w > -9)", "a statement of its own", " and ", "\nfamily ", 7),
    (BEST + "family uniform(1)", "matroid(uniform(1))", "uniform(1)", "{}", 5),
    (BEST + "family matroid(2)", "uniform(r)", "(2)", "(uniform(2))", 8),
    (BEST + "family size() <= inf", "a number that the terms cannot reach", "inf", "3", 8),
    (BEST + "family size() <= w", "modular(w)", "<= w", "<= {} - 6", 8),
    (BEST + "family knapsack(w, 4)", "max(0, ...)", "(w, 4)", "(max(0, w), 4)", 3),
    (BEST + "family matching", "= {(a, b), (b, c)}", ITEMS, "ground item {}\nparam w[item] = 2\n", 2),
    (TEAMS + "total cardinality(max = 1)", "size() <= 3", "cardinality(max = 1)", "size() <= 1", 5),
    (TEAMS + "family knapsack(cost, 2)", "capacity", "family", "{}", 8),
    (
        TEAMS + "family knapsack(cost, 2)",
        "total modular(cost) <= budget",
        "family knapsack(cost, 2)",
        "param budget = 2\n{}",
        5,
    ),
    (TEAMS + "family for x: size() <= 0", "capacity for", "family for", "{}", 8),
    (TEAMS + "capacity for each team: size() <= 0", "leave it out", "for each team:", "", 0),
    (TEAMS + "family for each item: size() >= 1", "total for each item:", "family for each item:", "{}", 7),
    (TEAMS + "total size() <= sum(cost, over = item) - 5", "capacity", "total", "{}", 5),
    (TEAMS + "capacity max(size(), over = team) <= 0", "total", "capacity", "{}", 0),
    (TEAMS + "total min(size(), over = team) == 2", ">=", "== 2", "{} 1", 8),
    (TEAMS + "objective max(size(), over = team)", "min", "max(size", "{}(size", 9),
    (TEAMS + "objective -max(size(), team)", "over = team", "(), team", "(), {}", 7),
    (GROUPS + "family modular(in) <= 1", "family for each g:", "family", "{}", 5),
    (GROUPS + "objective 2 * modular(in)", "min(..., over = g)", "modular(in)", "min(modular(in), over = g)", 11),
    (GROUPS + "objective 2 * modular(in)", "sum(..., over = g)", "(in)", "(sum(in, over = g))", 15),
    (GROUPS + "family joint(coverage(in)) <= 1", "leave out `joint`", "joint(coverage(in))", "coverage(in)", 5),
    (
        GROUPS + "family matroid(partition(in))",
        "quota(group, max = limit)",
        "matroid(partition(in))",
        "quota(in, max = 1)",
        5,
    ),
    (
        GROUPS + "family matroid(laminar(in, 2))",
        "quota(group, max = limit)",
        "matroid(laminar(in, 2))",
        "quota(in, max = 2)",
        8,
    ),
    (
        GROUPS + "param k[g] = 2\nobjective k * coverage(in)",
        "`weight`",
        "k * coverage(in)",
        "coverage(in, weight = k)",
        12,
    ),
    (LINKS + "maximize objective cut(e)", "max(e, transpose(e))", "cut(e)", "cut({})", 8),
    (LINKS + "minimize objective -cut(e) + size()", "directed = true", "cut(e)", "cut(e, {})", -7),
    (
        LINKS.replace("b: {a: 7, c: 1}", "a: {a: 2}, b: {b: 3}") + "maximize objective log_det(e)",
        "both ways",
        "b: {b: 3}",
        "b: {{a: 2, b: 3}}",
        np.log(8),
    ),
    (
        FAR + "maximize objective facility_location(-km)",
        "minimize objective nearest(",
        "maximize objective facility_location(-",
        "{}",
        8,
    ),
    (FAR + "family size() >= 1\nminimize objective facility_location(km)", "nearest", "facility_location", "{}", 8),
    (
        FAR + "minimize objective sqrt(nearest(km))",
        "apply the curve to the data",
        "sqrt(nearest(km))",
        "nearest(sqrt(km))",
        2**0.5 + 6**0.5,
    ),
    (
        CENTRE,
        "set other = item",
        "param d[item, item] = 2\nminimize objective max(nearest(d), over = item",
        "{}\nparam d[item, other] = 2\nminimize objective max(nearest(d), over = other",
        2,
    ),
    (ITEMS + "minimize objective size()", "family all", "minimize", "{}\nminimize", 3),
]
MISSING = [
    (ONE_EACH + "minimize objective modular(t)", "default inf", "#", "{}", 11),
    (ONE_EACH + "maximize objective modular(10 - t)", "default inf", "#", "{}", 9),
    (
        ONE_EACH + "param tons[job] = 2\nlet c = tons * t\nmaximize objective size() - modular(c)",
        "default inf",
        "#",
        "{}",
        -20,
    ),
    (ONE_EACH + "minimize objective max(modular(t), over = who)", "default inf", "#", "{}", 7),
    (JOBS + "maximize objective modular(t)", "default 0", "#", "{}", 11),
    (JOBS + "capacity knapsack(t, 3)\nmaximize objective size()", "default inf", "#", "{}", 1),
    (ONE_SITE + "minimize objective nearest(km)", "default inf", "#", "{}", 8),
    (ONE_SITE + "maximize objective coverage(km <= 5)", "default inf", "#", "{}", 1),
    (ONE_SITE + "maximize objective facility_location(max(0, 7 - km))", "default inf", "#", "{}", 6),
    (ONE_SITE + "maximize objective facility_location(km)", "default 0", "#", "{}", 8),
    (ONE_SITE.replace("#", "default inf") + "maximize objective coverage(km)", "km <= 5", "(km)", "({})", 1),
    (ONE_EACH.replace("{j1: 7}", "{j1: 7, j2: inf}") + "minimize objective modular(t)", "default inf", "#", "{}", 11),
    (
        ONE_EACH.replace("{j1: 2, j2: 4}} #", "{}} default 0").replace("family all", "family size() >= 1")
        + "minimize objective modular(t)",
        "default inf",
        "default 0",
        "{}",
        7,
    ),
]
FILES = [
    (GRAPH + "1\t2\n2\t3\n3\t4\n", "headerless", "(u, v)", "{}", 3),
    (GRAPH + "# made up\na b\nb c\n", "headerless", "(u, v)", "{}", 2),
    (GRAPH.replace("(u, v)", "(1, 2)") + "1 2\n2 3\n", "headerless (1, 2)", "(1, 2)", "{}", 2),
    (GRAPH.replace("(u, v)", "(1, 2)") + "1 2\n2 3\n", '("1", "2")', "(1, 2)", "{}", 1),
    (GRAPH.replace("(u, v)", "#") + "from,to node,km\na,b,3\n", '(from, "to node")', "#", "{}", 1),
    (GRAPH.replace("(u, v)", "headerless") + "a b 1\nb c 0\n", "headerless (1, 2, 3)", "headerless", "{}", 1),
    (GRAPH.replace("(u, v)", "headerless") + "a b 1\nb c 0\n", "headerless (1, 2)", "headerless", "{}", 2),
    (GRAPH.replace("(u, v)", "headerless (0, 1)") + "a b\n", "headerless (1, 2)", "headerless (0, 1)", "{}", 1),
    (GRAPH.replace("(u, v)", "headerless") + "u,v\n1,2\n2,3\n", "drop `headerless`", "headerless", "(u, v)", 2),
    (GRAPH.replace("(u, v)", "headerless") + "a,b;c\nd,e;c\n", "sep=;", "a,b;c", "{}\na,b;c", 2),
    (GRAPH + "u v\nNew York b\nb c\n", "double quotes", "New York", '"New York"', 2),
    (GRAPH + "u v\na b\n# end\n", "delete it", "# end", "", 1),
    (GRAPH + "u,v\na,b\nc,\n", 'where v != ""', "(u, v)", "(u, v) {}", 1),
    (
        GRAPH + "u,v,e\na,b,2.5\n",
        "another name",
        'e[n, n] from "g.txt" (u, v)\nmaximize objective cut(e)',
        'r[n, n] from "g.txt" (u, v)\nmaximize objective cut(r)',
        1,
    ),
    (SURVEY, 'wide except ("age group")', "wide", "{}", 2),
    (SURVEY.replace("ground pie", "ground pie = {fig, nut}"), 'wide except ("age group")', "wide", "{}", 2),
    (SURVEY.replace("ground pie", "ground pie = {fig, nut}").replace("age group", ""), "wide only", "wide", "{}", 2),
    (SURVEY.replace("wide", "wide only"), "list the members of `pie`", "ground pie", "ground pie = {{nut}}", 1),
    (
        SURVEY.replace("relation", "param").replace("coverage", "facility_location"),
        'wide except ("age group")',
        "wide",
        "{}",
        2,
    ),
    (
        FILE.replace("modular(w)", "coverage(has_w)").replace("param w", "relation has_w[item] = {}\nparam w")
        + "item,w\na,f\nb,m\nc,f\n",
        "relation has_w[item, w]",
        "relation has_w[item] = {}\nparam w[item]",
        "set w\n{}",
        2,
    ),
    (FILE + "item,w\na,yes\nb,no\n", "relation w[item]", "param w[item]", "{}", 1),
    (FILE + "item,w\na,2\nb,NA\n", 'where w != "NA"', "#", "{} default 0", 2),
    (FILE + "item,price\na,2\n", "in parentheses after the file", "#", "(item, price)", 2),
    (FILE + "item,ww\na,2\n", "ww", "#", "(item, {})", 2),
    (
        FILE + "item,w\na,2\nb,3\nTotal,5\n",
        'where item != "Total"',
        '"t.csv"\nparam w[item] from "t.csv"',
        '"t.csv" {0}\nparam w[item] from "t.csv" {0}',
        5,
    ),
    (FILE + "item;w\na;1.234\nb;5\n", "1234", "1.234", "{}", 1239),
    (FILE + "item;w\na;1.234\nb;5\n", "1.2340", "1.234", "{}", 6.234),
    (FILE + "item,w\na,1,5\nb,2\n", "double quotes", "1,5", '"1,5"', 3.5),
    (FILE + 'item,w\n"a"",1\n', '""', '"a""', '"a"""', 1),
    (FILE + "item,w\na,2\na,3\n", "keep one value", "a,3", "", 2),
    (FILE.replace("#", 'where k == "UE" default 0') + "item,w,k\na,2,UE1\nb,3,x\n", "UE1", '"UE"', '"{}"', 2),
    (FILE.replace("t.csv", "tt.csv", 1) + "item,w\na,2\n", "t.csv", "tt.csv", "{}", 2),
    (
        'ground n from "m.mtx"\nmaximize objective size()\n--- m.mtx\n'
        "%%MatrixMarket matrix array real general\n2 1\n1\n1\n",
        "= 1..2",
        'from "m.mtx"',
        "{}",
        2,
    ),
]


def compiled(case, folder):
    source, *files = re.split(r"^--- (.+)\n", case, flags=re.MULTILINE)
    for name, text in zip(files[::2], files[1::2], strict=True):
        (folder / name).write_text(text, "utf-8")
    return compile_source(source, data_dir=folder)


def hints(case, folder):
    try:
        found = compiled(case, folder).warnings()
    except MasoError as error:
        found = error.diagnostics
    return " | ".join(each.hint for each in found if each.hint)


@pytest.mark.parametrize("case", SYNTAX + NAMES + TERMS + MISSING + FILES, ids=lambda case: case[1][:30])
def test_a_hint_leads_to_the_model_that_was_meant(tmp_path, case):
    model, words, old, new, best = case
    assert words in hints(model, tmp_path)
    before, found, after = model.rpartition(old) if old == "#" else model.partition(old)
    assert found
    assert optimum(compiled(before + new.format(words) + after, tmp_path).problem) == pytest.approx(best)


@pytest.mark.parametrize(
    ("use", "offered"),
    [
        ("minimize objective modular(t)", ["inf"]),
        ("param rate = -2\nmaximize objective rate * modular(t)", ["inf"]),
        ("maximize objective modular(t)", ["0"]),
        ("minimize objective -sqrt(modular(t))", ["0"]),
        ("minimize objective features(t)", ["0"]),
        ("minimize objective modular(t) - sqrt(modular(t))", ["0", "inf"]),
        ("capacity allow(t > 3)\nminimize objective size()", ["0", "inf"]),
        ("minimize objective size()", ["0", "inf"]),
    ],
)
def test_the_default_that_is_offered_depends_on_the_use(use, offered):
    assert sorted(set(re.findall(r"`default (\w+)`", refusal(JOBS + use)))) == offered


def test_only_a_minimized_cost_that_is_mostly_filled_in_gets_a_warning():
    thin = JOBS.replace("{j1: 2, j2: 4}} #", "{}} default 0") + "family all\n"
    assert "fills in 3 of the 4" in warned(compile_source(thin + "minimize objective modular(t)"))
    assert "fills in" not in warned(compile_source(thin + "maximize objective modular(t)"))
    full = JOBS.replace("#", "default 0") + "family all\nminimize objective modular(t)"
    assert "fills in" not in warned(compile_source(full))


PAIRS = "ground v = {1, 0}\nset t = 1..3\nparam x[v, t] default 0\nmaximize objective modular(sum(x, over = t))"
VECTOR = "ground v = {1, 0}\nparam x[v] default 0\nfamily allow({1})\nmaximize objective modular(x)"
FLAGS = "ground v = 0..2\nset t = 0..2\nrelation x[v, t]\nmaximize objective coverage(x)"


@pytest.mark.parametrize(
    ("model", "given", "words", "mend", "best"),
    [
        (PAIRS, np.ones((3, 2)), "transpose it", np.transpose, 6),
        (VECTOR, np.array([4, np.nan]), "np.ma.masked_invalid", np.ma.masked_invalid, 4),
        (VECTOR, {1: 4, 0: np.nan}, "make them None", lambda x: x | {0: None}, 4),
        (VECTOR, pd.Series([4, 9]), ".to_numpy()", pd.Series.to_numpy, 4),
        (VECTOR, pd.Series([4, 9]), ".to_dict()", pd.Series.to_dict, 9),
        (VECTOR, "x.csv", "pathlib.Path", Path, 2),
        (FLAGS, [[0, 1, 2], [0, 0, 0]], "a list of sets", lambda x: [*map(set, x), set()], 3),
        (FLAGS, np.array([[0, 1], [2, 1]]), "a list of tuples", lambda x: list(map(tuple, x)), 1),
        ("ground x\nmaximize objective size()", 3, "range(3)", range, 3),
        ("ground v = {a, b}\noracle x\nmaximize objective x", len, "masolang.SetFunction(fn)", masolang.SetFunction, 2),
    ],
    ids=lambda each: each if isinstance(each, str) and len(each) < 30 else "",
)
def test_a_hint_about_python_data(tmp_path, monkeypatch, model, given, words, mend, best):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "x.csv").write_text("v,x\n1,2\n")
    assert words in refusal(model, x=given)
    assert optimum(compile_source(model, data={"x": mend(given)}).problem) == best


def test_a_limit_moves_as_its_hint_says(monkeypatch):
    model = "ground v = 1..3\nmaximize objective size()"
    monkeypatch.setenv("MASOLANG_MAX_RANGE", "2")
    monkeypatch.setenv(re.search(r"environment variable (\w+)", refusal(model))[1], "3")
    assert optimum(compile_source(model).problem) == 3
