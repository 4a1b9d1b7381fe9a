"""The integer programs that an OR engineer would write for the public instances, straight from their CSV files.

Each function states its model once, on the small interface of peers.py. A variable that the others force to be whole
is a share, so HiGHS does not branch on it. No model is given a starting answer.
"""

import csv
import math
from collections import defaultdict
from itertools import pairwise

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


def sums(m, weights, variables, position):
    """The weighted sum for each member at that position of the keys."""
    terms = grouped({key: weights[key] * variable for key, variable in variables.items()}, position)
    return {member: m.sum(own) for member, own in terms.items()}


def circles(folder):
    """Each person with their friends."""
    circle = {person: {person} for (person,) in table(folder, "nodes", "node")}
    for u, v in table(folder, "edges", "u v"):
        circle[u].add(v)
        circle[v].add(u)
    return {person: sorted(friends) for person, friends in circle.items()}


def brand_reach(m, folder, budget):
    seats, interest = numbers(folder, "brands", "brand seats"), numbers(folder, "interest", "brand person interest")
    circle = circles(folder)
    hired, reached = m.binaries((b, v) for b in seats for v in circle), m.shares(interest)
    m.add(m.sum(hired.values()) <= budget)
    for brand, own in grouped(hired, 0).items():
        m.add(m.sum(own) <= seats[brand])
    for offers in grouped(hired, 1).values():
        m.add(m.sum(offers) <= 1)
    for (brand, person), variable in reached.items():
        m.add(variable <= m.sum(hired[brand, friend] for friend in circle[person]))
    return sums(m, interest, reached, 0), sum(interest.values())


def campaigns(m, folder, budget=150):
    m.maximize(m.sum(brand_reach(m, folder, budget)[0].values()))


def total_distance(m, distance, count, otherwise):
    """Each client pays for its nearest open site, and `otherwise` at most.

    HiGHS does best with a variable for each (site, client). CP-SAT gets one for each distinct distance of a client,
    after Elloumi, which says that no open site is that near.
    """
    near = {key: length for key, length in distance.items() if length < otherwise[key[1]]}
    sites = m.binaries(sorted({site for site, _ in near}))
    m.add(m.sum(sites.values()) <= count)
    if m.continuous:
        serves = m.shares(near)
        for (site, _), variable in serves.items():
            m.add(variable <= sites[site])
        for offers in grouped(serves, 1).values():
            m.add(m.sum(offers) <= 1)
        return sum(otherwise.values()) - dot(m, {key: otherwise[key[1]] - near[key] for key in near}, serves)
    at, paid = grouped({(site, (client, length)): sites[site] for (site, client), length in near.items()}, 1), []
    lengths_of = grouped(near, 1)
    for client, most in otherwise.items():
        lengths, before = [*sorted(set(lengths_of[client])), most], 1
        paid.append(lengths[0])
        for (length, after), missed in zip(pairwise(lengths), m.shares(lengths[:-1]).values(), strict=True):
            m.add(missed + m.sum(at[client, length]) >= before)
            paid.append((after - length) * missed)
            before = missed
    return m.sum(paid)


def median_distance(m, distance, p):
    """With p sites open, no client needs its p - 1 farthest."""
    return total_distance(m, distance, p, {client: sorted(own)[-p] for client, own in grouped(distance, 1).items()})


def impacts(folder):
    return numbers(folder, "impacts", "sensor scenario impact"), numbers(folder, "scenarios", "scenario undetected")


def water(m, folder, budget=5):
    impact, undetected = impacts(folder)
    m.maximize((sum(undetected.values()) - total_distance(m, impact, budget, undetected)) * (1 / len(undetected)))


def median(m, folder, p=5):
    distance = numbers(folder, "distances", "site client distance")
    m.maximize(max(distance.values()) * len(grouped(distance, 1)) - median_distance(m, distance, p))


def allocation(m, pairs, takers=1, whole=True):
    given = m.binaries(pairs) if whole else m.shares(pairs)
    for offers in grouped(given, 1).values():
        m.add(m.sum(offers) == takers)
    return given


def facilities(m, folder):
    opening, cost = (
        numbers(folder, "facilities", "facility opening"),
        numbers(folder, "service", "facility customer cost"),
    )
    is_open, serves = m.binaries(opening), allocation(m, cost, whole=False)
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
    watches, hired, enters, watched = m.shares(price), m.binaries(retainer), m.binaries(zone_fee), m.binaries(zone)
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
    for agent, load in sums(m, size, given, 0).items():
        m.add(load <= limit[agent])
    return dot(m, value, given)


def assign_cost(m, folder):
    m.minimize(assignment(m, folder))


def assign_profit(m, folder):
    m.maximize(assignment(m, folder))


def reviews(m, folder, load, whole=True):
    score = {(r, p): POINTS[bid] for r, p, bid in table(folder, "bids", "reviewer paper bid") if bid in POINTS}
    given = allocation(m, score, takers=3, whole=whole)
    for own in grouped(given, 0).values():
        m.add(m.sum(own) <= load)
    return score, given


def reviewers(m, folder, load=10):
    """A flow, so the linear program is enough."""
    m.maximize(dot(m, *reviews(m, folder, load, whole=False)))


def fair_reviewers(m, folder, load=10):
    levels, happiness = range(max(POINTS.values()) * load), []
    for score in sums(m, *reviews(m, folder, load), 0).values():
        steps = m.shares(levels)
        m.add(m.sum(steps.values()) <= score)
        happiness += [(math.sqrt(level + 1) - math.sqrt(level)) * steps[level] for level in levels]
    m.maximize(m.sum(happiness))


def max_cut(m, folder):
    weight = numbers(folder, "edges", "u v weight")
    side, crosses = m.binaries(node for (node,) in table(folder, "nodes", "node")), m.shares(weight)
    m.add(next(iter(side.values())) == 0)  # a cut and its mirror image are one
    for (u, v), variable in crosses.items():
        m.add(variable <= side[u] + side[v])
        m.add(variable <= 2 - side[u] - side[v])
    m.maximize(dot(m, weight, crosses))
