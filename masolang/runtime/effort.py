"""How much effort a solve spends. Work is counted in elementary operations, about 1e9 to a second.

A plain solve never reads the clock, so that a seed always gives the same answer.
"""

# The schedule
FIRST_ANSWER_SECONDS = 0.2  # the first answer gets this long, however short the time limit
MOST_CAPPINGS = 8  # times that a solve starts again with its largest numbers capped
FOLLOW_UP_SHARE = 0.6  # of a plain solve's work on bounds, for a question about an answer
CHEAP_ROUTE_WORK = 2e8  # a route this quick may build the first answer
EXACT_ROUTE_WORK = 1e10 / 3  # and so may an exact one that is this quick
AFFORDABLE_ROUTE_WORK = 1e10  # the most that a solve spends on a factor that no certificate proves
WORK_PER_SECOND_LEFT = 3e8  # and the most for each second that a time limit leaves
ROUTE_REPEATS = 5  # runs of a route whose factor holds in expectation
TINY_PAIRS = 24  # solved exactly in less time than a search takes to start
SMALL_PAIRS = 120  # a plain solve branches a little when no more pairs than this are in doubt
SMALL_NODES = 200  # of branch-and-cut, in that little
MEDIUM_PAIRS = 2_000  # above this, a plain solve never branches
MEDIUM_NONZEROS = 60_000  # nor on a formulation larger than this

# Search
SEARCH_WORK = 3.5e8  # that a plain solve spends on improving its answer
SEARCH_WORK_PER_PAIR = 4e5  # and the most for each pair
NARROW_GAP = 0.002  # below this, the work of a plain search shrinks with the gap
LEAST_SEARCH_SHARE = 0.25  # that it shrinks to
FIRST_ROUND_WORK = 5e7  # of search under a limit, whose rounds then grow
ROUND_GROWTH = 1.4  # factor from one round to the next
MOST_ROUND_WORK = 2e10
ROUND_WORK_PER_SECOND_LEFT = 4e8  # and the most for each second that a time limit leaves
TRIAL_WORK = 2e7  # of each search, from one other choice of agents
TIE_WORK = 1e8  # on a better total among answers with the same worst case
TIE_WORK_PER_PAIR = 2e5  # and the most for each pair
WORK_BETWEEN_CHECKS = 2e7  # that a search kernel does before it looks for a stop
PYTHON_CALL_WORK = 30_000  # charged for one evaluation in Python
TOO_FEW_PAIRS_FOR_KERNELS = 40  # to be worth loading a search kernel for
MOST_CANDIDATES = 400_000  # pairs that one round searches among, beside the answer's
MOST_PAIRS_TO_ROUND = 200_000  # for a plain solve to start afresh from a fractional answer
MOST_PAIRS_FOR_EXACT_REPAIR = 2_000  # when such a start is rounded
LATE_FILLING_ROUNDS = 8  # of meeting lower limits, that a first answer may take after time is up
REPAIR_WORK_PER_PAIR = 1.2e5  # of annealing towards a first feasible answer
MOST_REPAIR_WORK = 1.5e9
REPAIR_LOOKS = 100  # at whether it has found one
SATURATE_STEPS = 10  # of bisection on the level
SATURATE_WORK = 6e8  # after which no further step begins
OPEN_SITES_IN_SIGHT = 4  # of a target: swaps ignore a dense entry that is worse than so many open sites' are
MOST_SITE_ENTRIES = 10_000_000  # that swaps keep, over all candidate sites
FEWEST_SWEEPS = 8  # over the candidate sites; with less work than that there are fewer candidates
SWAP_WORK = 8e7  # the most that a plain solve spends on swapping sites
SHARED_SWAP_WORK = 4.5e7  # and where agents compete for them, since it then looks at few candidates
SWEEPS_PER_OPEN_SITE = 4  # in a plain solve
MOST_OPEN_SITES_COUNTED = 100  # towards those sweeps

# Bounds
CALL_WORK = 8_000  # of a few NumPy calls on short arrays
PLAIN_BOUND_WORK = 6e8  # for each way to bound, in a plain solve
THOROUGH_BOUND_WORK = 6e10  # and with a gap or a time limit
BOUND_TIME_SHARE = 0.4  # of the time left, once the work of a plain solve is done; exact search gets the rest
WORK_PER_POST = 1e8  # between two bounds that a descent posts
FEWEST_STEPS = 12  # of a descent, whatever they cost
PLAIN_STEPS_PER_PAIR = 1.5  # of a descent, at most
THOROUGH_STEPS_PER_PAIR = 30  # and with a gap or a time limit
PLAIN_REVIEW_STEPS = 70  # over which the progress of a descent is judged
THOROUGH_REVIEW_STEPS = 300  # and with a gap or a time limit
CLOSING_PROGRESS = 0.3  # share of the gap that they must close in a plain solve, or else
PROGRESS_PER_WORK = 5e-12  # share of the bound that they must gain for each unit of work: 0.5% in a second
THOROUGH_PROGRESS = 0.002  # share of the gap that they must close with a gap or a time limit
LEVELS_LEAST_PAIRS = 50  # fewer are not worth the kernel for facility location
MANY_PAIRS = 300_000  # with more, a plain solve is content with a small gap
SMALL_GAP = 0.01  # that it is then content with
MOST_PLANE_ENTRIES = 12_000_000  # numbers that a Lagrangian holds
SHORTLIST_ENTRIES = 3_000_000  # numbers that it holds for a shortlist of pairs, in a larger model
SHORTLIST_ROUNDS = 3  # shortlists
ORDERING_WORK = 5e9  # of the dearest greedy vector that is worth finding
MIXTURE_PLANES = 24  # kept for a term that has no planes in closed form
MIXTURE_NUMBERS = 2_000_000  # in those planes
ENUMERATED_PAIRS = 12  # whose subsets are all tried, for a term of no known shape
BISECTION_ENTRIES = 5_000_000  # in the data of the largest worst case whose levels are bisected
EIGENVALUE_ORDER = 2_000  # rows of the largest matrix whose eigenvalues are computed
EIGENVALUE_STEPS = 400  # of the ascent that goes before
FACTORIZATION_WORK = 1e10  # summed cubes of the orders of the kernels that are factorized
FACTORIZATION_SUPPORT = 400  # elements that shape one plane above a log-determinant
KNAPSACK_LEAST_PAIRS = 200  # branch-and-cut settles fewer with no kernel to compile
KNAPSACK_CELLS = 20_000_000  # of all agents' tables; past it, so many items fit that the LP proves nearly as much
CLIQUE_WORK = 400_000_000  # of growing cliques over a graph's edges
CLIQUE_WORK_PER_ENTRY = 3_000  # and at most this for each entry of its matrix

# Linear and integer programs
RELAXATION_WORK = 1e10  # of the cutting planes that solve a route's relaxation
FIRST_ORDER_WORK = 5e9  # of the first-order method that solves a large one nearly
MOST_NONZEROS = 20_000_000  # in a formulation that branch-and-cut builds
NONZEROS_BUILT_PER_SECOND = 300_000  # and for each second that a time limit leaves
NONZEROS_SOLVED_PER_SECOND = 25_000  # past this the root is out of reach, and neighbourhoods get the time
OWN_TREE_PAIRS = 150  # with no more free pairs, our own tree is usually done before a child process could start
OWN_TREE_WORK = 6e8  # that it may spend first
FEW_NODES = 500  # a budget too small to start a child process for
NONZEROS_PER_NODE = 100  # of formulation that a budget of nodes also pays for
WORK_PER_NODE = 1e7  # and of work
ROOT_SHARE = 0.1  # of a budget of work: after a dearer root there is no branching
HOPELESS_GAP = 0.1  # unless the gap is below this
HIGHS_NODE_WORK = 1e5  # charged for each node of HiGHS's own search, on top of the square of the nonzeros
HIGHS_LEAST_NODES = 50  # that any budget of work pays for
FIRST_REVIEW_NODES = 2_000  # of HiGHS's search, before neighbourhoods get a turn
RESTART_WORTHY_PAIRS = 3_000  # with more free pairs, a much better answer is worth a new start
NEIGHBOURHOOD_WORTHY_PAIRS = 700  # with fewer free pairs, a neighbourhood is nearly as hard as the whole
NEIGHBOURHOOD_PAIRS = 160.0  # set free in the first neighbourhood of each kind
NEIGHBOURHOOD_NONZEROS = 300_000  # at most, in one
NEIGHBOURHOOD_NODES = 300  # for one
NEIGHBOURHOOD_SHARE = 0.06  # of the time limit, for one
TRADE_OFF_LEVELS = 24  # of a bottleneck beside a total, in a pass that has a budget of nodes
FEASIBILITY_WORK = 1e9  # that a solve with no deadline spends on finding any answer
FEASIBILITY_WORK_PER_NONZERO = 2e4  # and on top of that
FEASIBILITY_NONZEROS = 5_000_000  # in the largest formulation that it tries
