"""A solve does not depend on how many threads BLAS has, and leaves that number as it was."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_info, threadpool_limits

import masolang
from masolang.blas import one_blas_thread


def blas_threads():
    """Of NumPy's and SciPy's BLAS. A solve uses no other, and earlier tests may have loaded some."""
    ours = (pool for pool in threadpool_info() if pool["user_api"] == "blas" and "scipy_openblas" in pool["filepath"])
    return {pool["num_threads"] for pool in ours}


def test_a_seed_gives_one_answer_on_any_number_of_blas_threads():
    rng, answers = np.random.default_rng(0), set()
    # OpenBLAS splits sums of over 10,000 terms among its threads.
    covers = sparse.random_array((3000, 3000), density=0.004, rng=rng) > 0
    source = """
        agents owner
        ground site
        set target
        relation covers[site, target]
        param worth[owner, target]
        family cardinality(max = 150)
        capacity cardinality(max = 30)
        maximize objective coverage(covers, weight = worth)"""
    model = masolang.compile(source, data={"covers": covers, "worth": rng.random((8, 3000))})
    for threads in (1, 2):
        with threadpool_limits(threads, "blas"):
            solution = model.solve(seed=3)
        answers.add((str(solution.assignment), solution.value, solution.bound))
    assert len(answers) == 1


def test_overlapping_solves_on_two_threads_share_the_limit_and_the_last_lifts_it():
    with threadpool_limits(2, "blas"), ThreadPoolExecutor(1) as other:
        before, first, second = blas_threads(), one_blas_thread(), one_blas_thread()
        first.__enter__()
        other.submit(second.__enter__).result()
        first.__exit__(None, None, None)
        assert blas_threads() <= {1}
        other.submit(second.__exit__, None, None, None).result()
        assert blas_threads() == before
