"""The integer programs that an OR engineer would write for the public instances, straight from their CSV files.

Each function states its model once, on a small interface that Pyomo and CP-SAT both fill.
"""

import csv
import math
from collections import defaultdict

POINTS = {"yes": 4, "maybe": 2, "no answer": 1, "no": 0}


def table(folder, name, columns):
    with (folder / f"{name}.csv").open(newline="") as file:
        return [tuple(line[column] for column in columns.split()) for line in csv.DictReader(file)]


def numbers(folder, name, columns):
    cells = table(folder, name, columns)
    return {key[0] if len(key) == 1 else tuple(key): int(x) if x.isdigit() else float(x) for *key, x in cells}


def grouped(variables, position):
    groups = defaultdict(list)
    for key, variable in variables.items():
        groups[key[position]].append(variable)
    return groups


def dot(m, weights, variables):
    return m.sum(weights[key] * variable for key, variable in variables.items())


def campaigns(m, folder, budget=150):
    seats, interest = numbers(folder, "brands", "brand seats"), numbers(folder, "interest", "brand person interest")
    circle = {person: {person} for (person,) in table(folder, "nodes", "node")}
    for u, v in table(folder, "edges", "u v"):
        circle[u].add(v)
        circle[v].add(u)
    hired, reached = m.binaries((b, v) for b in seats for v in circle), m.shares(interest)
    m.add(m.sum(hired.values()) <= budget)
    for brand, own in grouped(hired, 0).items():
        m.add(m.sum(own) <= seats[brand])
    for offers in grouped(hired, 1).values():
        m.add(m.sum(offers) <= 1)
    for (brand, person), variable in reached.items():
        m.add(variable <= m.sum(hired[brand, friend] for friend in sorted(circle[person])))
    m.maximize(dot(m, interest, reached))


def best_sites(m, worth, most):
    sites, serves = m.binaries(sorted({site for site, _ in worth})), m.shares(worth)
    m.add(m.sum(sites.values()) <= most)
    for (site, _), variable in serves.items():
        m.add(variable <= sites[site])
    for offers in grouped(serves, 1).values():
        m.add(m.sum(offers) <= 1)
    m.maximize(dot(m, worth, serves))


def water(m, folder, budget=5):
    missed, impact = (
        numbers(folder, "scenarios", "scenario undetected"),
        numbers(folder, "impacts", "sensor scenario impact"),
    )
    best_sites(m, {key: (missed[key[1]] - x) / len(missed) for key, x in impact.items() if x < missed[key[1]]}, budget)


def median(m, folder, p=5):
    distance = numbers(folder, "distances", "site client distance")
    longest = max(distance.values())
    best_sites(m, {key: longest - x for key, x in distance.items()}, p)


def allocation(m, pairs, takers=1):
    given = m.binaries(pairs)
    for offers in grouped(given, 1).values():
        m.add(m.sum(offers) == takers)
    return given


def facilities(m, folder):
    opening, cost = (
        numbers(folder, "facilities", "facility opening"),
        numbers(folder, "service", "facility customer cost"),
    )
    is_open, serves = m.binaries(opening), allocation(m, cost)
    for (facility, _), variable in serves.items():
        m.add(variable <= is_open[facility])
    m.minimize(dot(m, opening, is_open) + dot(m, cost, serves))


def set_cover(m, folder):
    cost = numbers(folder, "columns", "column cost")
    chosen = m.binaries(cost)
    for columns in grouped({key: chosen[key[0]] for key in table(folder, "covers", "column row")}, 1).values():
        m.add(m.sum(columns) >= 1)
    m.minimize(dot(m, cost, chosen))


def vertex_cover(m, folder):
    chosen = m.binaries(node for (node,) in table(folder, "nodes", "node"))
    for u, v in table(folder, "edges", "u v"):
        m.add(chosen[u] + chosen[v] >= 1)
    m.minimize(m.sum(chosen.values()))


def vendors(m, folder):
    retainer, fee = (numbers(folder, "vendors", f"vendor {column}") for column in ("retainer", "fee"))
    price, zone = numbers(folder, "prices", "vendor node price"), dict(table(folder, "zones", "node zone"))
    zone_fee = {(vendor, zone[node]): fee[vendor] for vendor, node in price}
    watches, hired, enters, watched = m.binaries(price), m.binaries(retainer), m.binaries(zone_fee), m.binaries(zone)
    for node, offers in grouped(watches, 1).items():
        m.add(m.sum(offers) == watched[node])
    for (vendor, node), variable in watches.items():
        m.add(variable <= enters[vendor, zone[node]])
    for (vendor, _), variable in enters.items():
        m.add(variable <= hired[vendor])
    for u, v in table(folder, "edges", "u v"):
        m.add(watched[u] + watched[v] >= 1)
    m.minimize(dot(m, price, watches) + dot(m, retainer, hired) + dot(m, zone_fee, enters))


def labelling(m, folder):
    price, edges = numbers(folder, "prices", "vendor node price"), table(folder, "edges", "u v")
    given = allocation(m, price)
    leaves = m.shares((vendor, u, v) for vendor in grouped(given, 0) for u, v in edges)
    for (vendor, u, v), variable in leaves.items():
        m.add(variable >= given[vendor, u] - given[vendor, v])
    m.minimize(dot(m, price, given) + 2 * m.sum(leaves.values()))


def assignment(m, folder):
    value, size = (numbers(folder, "pairs", f"agent job {column}") for column in ("value", "size"))
    given, limit = allocation(m, value), numbers(folder, "agents", "agent limit")
    for agent, loads in grouped({key: size[key] * variable for key, variable in given.items()}, 0).items():
        m.add(m.sum(loads) <= limit[agent])
    return dot(m, value, given)


def assign_cost(m, folder):
    m.minimize(assignment(m, folder))


def assign_profit(m, folder):
    m.maximize(assignment(m, folder))


def reviewer_scores(m, folder, load):
    score = {(r, p): POINTS[bid] for r, p, bid in table(folder, "bids", "reviewer paper bid") if bid in POINTS}
    given = allocation(m, score, takers=3)
    for own in grouped(given, 0).values():
        m.add(m.sum(own) <= load)
    return [m.sum(own) for own in grouped({key: score[key] * variable for key, variable in given.items()}, 0).values()]


def reviewers(m, folder, load=10):
    m.maximize(m.sum(reviewer_scores(m, folder, load)))


def fair_reviewers(m, folder, load=10):
    levels, happiness = range(max(POINTS.values()) * load), []
    for score in reviewer_scores(m, folder, load):
        steps = m.shares(levels)
        m.add(m.sum(steps.values()) <= score)
        happiness += [(math.sqrt(level + 1) - math.sqrt(level)) * steps[level] for level in levels]
    m.maximize(m.sum(happiness))


def max_cut(m, folder):
    weight = numbers(folder, "edges", "u v weight")
    side, crosses = m.binaries(node for (node,) in table(folder, "nodes", "node")), m.shares(weight)
    for (u, v), variable in crosses.items():
        m.add(variable <= side[u] + side[v])
        m.add(variable <= 2 - side[u] - side[v])
    m.maximize(dot(m, weight, crosses))
