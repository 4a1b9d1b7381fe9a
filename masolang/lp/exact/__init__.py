"""Branch-and-cut: proven optima, proven infeasibility, and better answers on the way."""
