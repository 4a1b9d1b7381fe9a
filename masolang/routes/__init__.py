"""One module for each route: its preconditions, factor and steps, and the code that runs them."""
