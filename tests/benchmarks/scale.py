"""Ten million pairs, and how time and memory grow with ten times the data. All data is synthetic."""

import numpy as np
from scipy import sparse

import masolang
from tests.benchmarks.measuring import header, in_own_process, interleaved, peak_megabytes, row, timed


def incidence(rng, rows, columns, each):
    """About `each` ones in every row."""
    pointers = np.arange(rows + 1, dtype=np.int32) * each
    matrix = sparse.csr_array(
        (np.ones(rows * each), rng.integers(columns, size=rows * each, dtype=np.int32), pointers), (rows, columns)
    )
    matrix.sum_duplicates()
    return matrix.sign()


def campaigns(rng, scale):
    n = 10_000 * scale
    source = f"""
        agents brand
        ground person
        set topic
        relation covers[person, topic]
        param interest[brand, topic]
        family cardinality(max = {500 * scale})
        capacity cardinality(max = {10 * scale})
        maximize objective coverage(covers, weight = interest)"""
    return source, {"covers": incidence(rng, n, n, 20), "interest": rng.random((100, n))}


def facilities(rng, scale):
    source = """
        agents depot
        ground customer
        param opening[depot]
        param cost[depot, customer]
        family all
        minimize objective fixed_cost(opening) + modular(cost)"""
    depots, customers = rng.random((100, 1, 2)), rng.random((2000 * scale, 2))
    return source, {"opening": rng.uniform(5, 15, 100) * scale, "cost": np.linalg.norm(depots - customers, axis=2)}


def vertex_cover(rng, scale):
    source = """
        ground node
        param cost[node]
        relation edge[node, node]
        family vertex_cover(edge)
        minimize objective modular(cost)"""
    n = 20_000 * scale
    return source, {"cost": rng.integers(1, 20, n), "edge": sparse.triu(incidence(rng, n, n, 10), 1, "csr")}


def reviewers(rng, scale):
    source = """
        agents reviewer
        ground paper
        param score[reviewer, paper]
        family copies(min = 3, max = 3)
        capacity cardinality(max = 8)
        capacity allow(score > 0)
        maximize objective modular(score)"""
    score = incidence(rng, 2000 * scale, 1000 * scale, 30).T.tocsr()
    score.data = rng.integers(1, 100, score.nnz).astype(float)
    return source, {"score": score}


def partial_cover(rng, scale):
    source = """
        ground test
        set line
        relation runs[test, line]
        param seconds[test]
        family coverage(runs) >= 0.9 * count(line)
        minimize objective modular(seconds)"""
    n = 10_000 * scale
    return source, {"runs": incidence(rng, n, n, 10), "seconds": rng.integers(1, 100, n)}


def worst_paper(rng, scale):
    source, data = reviewers(rng, scale)
    return source.replace("modular(score)", "min(modular(score), over = paper)"), data


MODELS = {make.__name__: make for make in (campaigns, facilities, vertex_cover, reviewers, partial_cover, worst_paper)}


def plain_solve(name, scale):
    """Seconds, megabytes above the warm interpreter's, the peak in all, and the gap."""
    rng = np.random.default_rng(0)
    masolang.compile("ground item = 1..200\nfamily cardinality(max = 9)\nmaximize objective sqrt(modular(1))").solve()
    idle = peak_megabytes()
    source, data = MODELS[name](rng, scale)
    seconds, solution = timed(lambda: masolang.compile(source, data).solve())
    return seconds, peak_megabytes() - idle, peak_megabytes(), solution.gap


def in_units():
    source, data = campaigns(np.random.default_rng(0), 10)
    weights = np.ascontiguousarray(data["interest"].T)
    jobs = {
        "unit": lambda: (data["covers"] @ weights).shape,
        "greedy": lambda: masolang.compile(source, data).solve(method="lifted-greedy", raw=True).value,
        "solve": lambda: masolang.compile(source, data).solve().gap,
    }
    results = interleaved(jobs)
    unit = results["unit"][0]
    return unit, results["greedy"][0] / unit, results["solve"][0] / unit, results["solve"][1], peak_megabytes()


def main(options):
    if options.only in "units":
        unit, greedy, solve, gap, peak = in_own_process(in_units)
        header("unit s", "compile + raw greedy, units", "plain solve, units", "gap", "peak MB")
        row(unit, greedy, solve, f"{gap:.2%}", round(peak))
        print()
    header("model", "1x s", "10x s", "time ratio", "memory ratio", "10x peak MB", "10x gap")
    for name in (name for name in MODELS if options.only in name):
        in_own_process(plain_solve, name, 1)  # warms the kernels
        small, large = (in_own_process(plain_solve, name, scale) for scale in (1, 10))
        row(
            name,
            small[0],
            large[0],
            large[0] / small[0],
            large[1] / max(small[1], 1),
            round(large[2]),
            f"{large[3]:.2%}",
        )
