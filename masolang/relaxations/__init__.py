"""One neutral, named, sparse formulation of any model, and its solution on HiGHS."""
