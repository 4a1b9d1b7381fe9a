"""How much effort a solve spends. Work is counted in elementary operations, about 1e9 to a second.

A plain solve never reads the clock, so that a seed always gives the same answer.
"""

# The schedule
CHEAP_ROUTE_WORK = 2e8  # a route this quick may build the first answer
AFFORDABLE_ROUTE_WORK = 1e10  # the most that a solve spends on a factor that no certificate proves
WORK_PER_SECOND_LEFT = 3e8  # and the most for each second that a time limit leaves
ROUTE_REPEATS = 5  # runs of a route whose factor holds in expectation
TINY_PAIRS = 24  # solved exactly in less time than a search takes to start
SMALL_PAIRS = 120  # a plain solve branches a little when no more pairs than this are in doubt
SMALL_NODES = 200  # of branch-and-cut, in that little
MEDIUM_PAIRS = 2_000  # above this, a plain solve never branches
MEDIUM_NONZEROS = 60_000  # nor on a formulation larger than this

# Search

# Bounds

# Routes

# Linear and integer programs
