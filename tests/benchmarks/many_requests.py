"""One model serves 10,000 synthetic requests from four threads. Its memory should stay flat."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

import masolang
from tests.benchmarks.measuring import header, peak_megabytes, row, timed
from tests.benchmarks.specialists import RERANKING, request

BATCHES, BATCH = 5, 2_000


def main():
    rng = np.random.default_rng(0)
    requests = [request(rng) for _ in range(20)]
    model = masolang.compile(RERANKING, requests[0])
    expected = [model.with_data(data).solve(effort="quick").value for data in requests]

    def is_right(number):
        data = {name: values.copy() for name, values in requests[number % len(requests)].items()}
        return model.with_data(data).solve(effort="quick").value == expected[number % len(requests)]

    header("requests so far", "ms for each", "peak MB")
    with ThreadPoolExecutor(4) as pool:
        for batch in range(1, BATCHES + 1):
            seconds, right = timed(lambda: all(pool.map(is_right, range(BATCH))))
            assert right
            row(batch * BATCH, 1000 * seconds / BATCH, round(peak_megabytes()))


if __name__ == "__main__":
    main()
