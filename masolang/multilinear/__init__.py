"""The multilinear relaxation (MA-ME): its objective, its polytope and the ascents that solve it."""
