"""A spanning tree and a path bought from five vendors with volume discounts. All data is synthetic.

python tests/benchmarks/networks.py [--nodes 1000] [--edges 5000] [--seed 0] [--method NAME] [--raw]
"""

import argparse
import time

import numpy as np
from scipy.spatial import Delaunay, KDTree

import masolang

MODEL = """
agents vendor = 1..{vendors}
ground link
param retainer[vendor]
param price[vendor, link]

family {family}

minimize
objective fixed_cost(retainer) + 40 * sqrt(modular(price))
"""


def road_network(points, edges):
    """A triangulation, which is connected, and then links to ever further neighbours."""
    triangles = Delaunay(points).simplices
    near = KDTree(points).query(points, min(len(points), 2 * edges // len(points) + 8))[1]
    sides = [(triangles[:, j], triangles[:, j - 1]) for j in range(3)]
    sides += [(near[:, 0], others) for others in near.T[1:]]
    links = dict.fromkeys(
        (min(u, v), max(u, v)) for ends in sides for u, v in zip(*map(np.ndarray.tolist, ends), strict=True)
    )
    return list(links)[:edges]


def instance(nodes, edges, vendors, seed):
    """Each vendor is cheapest near its depot. Also returns two nodes far apart."""
    rng = np.random.default_rng(seed)
    points = rng.random((nodes, 2))
    links = road_network(points, edges)
    tail, head = points[np.array(links).T]
    from_depot = np.linalg.norm((tail + head) / 2 - rng.random((vendors, 1, 2)), axis=2)
    rate = (0.05 + 4 * from_depot**2) * rng.lognormal(0, 0.3, from_depot.shape)
    price = 1000 * np.linalg.norm(tail - head, axis=1) * rate
    data = {"link": links, "price": price, "retainer": rng.uniform(20, 60, vendors)}
    return data, (points.sum(axis=1).argmin(), points.sum(axis=1).argmax())


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    for name, default in (("nodes", 1000), ("edges", 5000), ("vendors", 5), ("seed", 0)):
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--method")
    parser.add_argument("--raw", action="store_true")
    options = parser.parse_args()
    data, (source, target) = instance(options.nodes, options.edges, options.vendors, options.seed)
    print(f"{'family':15}{'value':>11}{'bound':>11}{'gap':>8}{'seconds':>9}{'CPU':>7}  vendors  method")
    for family in ("spanning_tree", f"path({source}, {target})"):
        wall, cpu = time.perf_counter(), time.process_time()
        model = masolang.compile(MODEL.format(vendors=options.vendors, family=family), data)
        solution = model.solve(method=options.method, raw=options.raw, seed=options.seed)
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        figures = f"{solution.value:11.2f}{solution.bound:11.2f}{solution.gap:8.1%}{wall:9.2f}{cpu:7.2f}"
        used = sum(map(bool, solution.assignment.values()))
        print(f"{family.partition('(')[0]:15}{figures}  {used:7}  {solution.method}")


if __name__ == "__main__":
    main()
