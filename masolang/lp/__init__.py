"""Linear and integer programs on HiGHS, and the proofs that their multipliers give."""
