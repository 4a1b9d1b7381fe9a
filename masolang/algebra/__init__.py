"""A model's one formulation, in indexed variables and rows. It is printed, exported, or lowered to a sparse matrix."""
