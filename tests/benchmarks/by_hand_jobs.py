"""More integer programs in the manner of by_hand.py: worst cases, floors, quotas and distances."""

import math

from tests.benchmarks.by_hand import (
    POINTS,
    allocation,
    brand_reach,
    circles,
    dot,
    grouped,
    impacts,
    median_distance,
    numbers,
    reviews,
    sums,
    table,
)
from tests.benchmarks.peers import Bisection


def least_of(m, values, most):
    least = m.integer(most)
    for value in values:
        m.add(least <= value)
    return least


def greatest_of(m, values, most):
    greatest = m.integer(most)
    for value in values:
        m.add(greatest >= value)
    return greatest


def median_cost(m, folder, p=5):
    m.minimize(median_distance(m, numbers(folder, "distances", "site client distance"), p))


def least_radius(distance, count, otherwise):
    """Bisection on covering problems, which is how p-center is solved in practice. One model is far slower."""
    radii = sorted({*distance.values(), *otherwise.values()} - {math.inf})
    offers = grouped({key: (length, key[0]) for key, length in distance.items()}, 1)

    def covers(radius, cover):
        needy = [client for client, most in otherwise.items() if most > radius]
        options = [[site for length, site in offers[client] if length <= radius] for client in needy]
        if not all(options):
            return False
        sites = cover.binaries(sorted({site for site, _ in distance}))
        for own in options:
            cover.add(cover.sum(sites[site] for site in own) >= 1)
        cover.add(cover.sum(sites.values()) <= count)
        return True

    return Bisection(radii, covers)


def center(m, folder, p=5):
    distance = numbers(folder, "distances", "site client distance")
    return least_radius(distance, p, dict.fromkeys(grouped(distance, 1), math.inf))


def water_worst(m, folder, budget=5):
    impact, undetected = impacts(folder)
    return least_radius(impact, budget, undetected)


def makespan(m, folder):
    hours = numbers(folder, "pairs", "agent job size")
    m.minimize(greatest_of(m, sums(m, hours, allocation(m, hours), 0).values(), sum(hours.values())))


def fair_share(m, folder):
    value = numbers(folder, "pairs", "agent job value")
    m.maximize(least_of(m, sums(m, value, allocation(m, value), 0).values(), sum(value.values())))


def cover_most(m, cost, columns_of, share):
    chosen, covered = m.binaries(cost), m.shares(columns_of)
    for row, columns in columns_of.items():
        m.add(covered[row] <= m.sum(chosen[column] for column in columns))
    m.add(m.sum(covered.values()) >= math.ceil(share * len(columns_of) - 1e-9))
    m.minimize(dot(m, cost, chosen))


def partial_cover(m, folder, share=0.9):
    columns_of = grouped({key: key[0] for key in table(folder, "covers", "column row")}, 1)
    cover_most(m, numbers(folder, "columns", "column cost"), columns_of, share)


def reach(m, folder, share=0.8):
    circle = circles(folder)
    cover_most(m, dict.fromkeys(circle, 1), circle, share)


def fair_campaigns(m, folder, budget=150):
    reached, most = brand_reach(m, folder, budget)
    m.maximize(least_of(m, reached.values(), most))


def worst_paper(m, folder, load=10):
    score, given = reviews(m, folder, load)
    m.maximize(least_of(m, sums(m, score, given, 1).values(), 3 * max(POINTS.values())) + 0.01 * dot(m, score, given))


def capacitated_median(m, folder, p=5):
    limit, demand = numbers(folder, "sites", "site limit"), numbers(folder, "customers", "customer demand")
    distance = numbers(folder, "distances", "site customer distance")
    is_open, serves = m.binaries(limit), allocation(m, distance)
    m.add(m.sum(is_open.values()) <= p)
    for (site, _), variable in serves.items():
        m.add(variable <= is_open[site])
    for site, load in sums(m, {key: demand[key[1]] for key in serves}, serves, 0).items():
        m.add(load <= limit[site] * is_open[site])
    m.minimize(dot(m, distance, serves))


def projects(m, folder):
    choice, load = (
        numbers(folder, "choices", "project student choice"),
        numbers(folder, "supervisors", "supervisor load"),
    )
    given, supervisor = allocation(m, choice), dict(table(folder, "projects", "project supervisor"))
    for takers in grouped(given, 0).values():
        m.add(m.sum(takers) <= 1)
    for name, own in grouped({(supervisor[key[0]], key): variable for key, variable in given.items()}, 0).items():
        m.add(m.sum(own) <= load[name])
    m.minimize(dot(m, choice, given) + 10 * greatest_of(m, sums(m, choice, given, 1).values(), max(choice.values())))


def dispersion(model, folder, m=10):
    """Glover's linearization, with one variable for each item. One for each pair is too large to get an answer from."""
    items = [item for (item,) in table(folder, "items", "item")]
    chosen, cents, spreads = model.binaries(items), {item: {} for item in items}, []
    for (a, b), length in numbers(folder, "distances", "a b distance").items():
        cents[a][b] = cents[b][a] = round(100 * length)
    model.add(model.sum(chosen.values()) == m)
    for item, others in cents.items():
        most = sum(sorted(others.values())[1 - m :])
        spreads.append(spread := model.amount(most))
        model.add(spread <= most * chosen[item])
        model.add(spread <= model.sum(length * chosen[other] for other, length in others.items()))
    model.maximize(model.sum(spreads) * (1 / 200))


def teams(m, folder, least_mean=68, count=24, size=5):
    grade, gender = numbers(folder, "students", "student grade"), dict(table(folder, "students", "student gender"))
    able = grouped({key: key[0] for key in table(folder, "skills", "student skill")}, 1)
    friends, rivals = (table(folder, name, "a b") for name in ("together", "apart"))
    member, skills = allocation(m, [(team, student) for team in range(count) for student in grade]), []
    for team in range(count):
        inside = {student: member[team, student] for student in grade}
        m.add(m.sum(inside.values()) == size)
        m.add(dot(m, grade, inside) >= least_mean * size)
        for kind in sorted(set(gender.values())):
            alike = m.sum(variable for student, variable in inside.items() if gender[student] == kind)
            m.add(alike >= 2)
            m.add(alike <= 3)
        for a, b in friends:
            m.add(inside[a] == inside[b])
        for a, b in rivals:
            m.add(inside[a] + inside[b] <= 1)
        has = m.shares(able)
        for skill, students in able.items():
            m.add(has[skill] <= m.sum(inside[student] for student in students))
        skills.append(m.sum(has.values()))
    m.maximize(least_of(m, skills, len(able)) + m.sum(skills))
