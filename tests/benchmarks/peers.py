"""HiGHS (through Pyomo) and CP-SAT behind the one small interface that the hand-written models use.

`binaries` and `integer` are whole for both. `shares` and `amount` are continuous for HiGHS, and whole for CP-SAT.
"""

import os
import time

CORES, MANY_WORKERS = 2, 8


class OnHighs:
    continuous = True

    def __init__(self):
        import pyomo.environ as pyo

        self.pyo, self.model, self.sum = pyo, pyo.ConcreteModel(), pyo.quicksum
        self.model.columns, self.model.rows = pyo.VarList(), pyo.ConstraintList()
        self.add = self.model.rows.add

    def _column(self, most, domain):
        column = self.model.columns.add()
        column.domain, column.bounds = domain, (0, most)
        return column

    def integer(self, most):
        return self._column(most, self.pyo.Integers)

    def amount(self, most):
        return self._column(most, self.pyo.Reals)

    def binaries(self, keys):
        return {key: self.integer(1) for key in keys}

    def shares(self, keys):
        return {key: self.amount(1) for key in keys}

    def maximize(self, expression):
        self.model.goal = self.pyo.Objective(expr=expression, sense=self.pyo.maximize)

    def minimize(self, expression):
        self.model.goal = self.pyo.Objective(expr=expression)

    def solve(self, seconds):
        from pyomo.contrib.appsi.solvers import Highs

        solver = Highs()
        solver.config.time_limit, solver.config.mip_gap, solver.config.load_solution = seconds, 0, False
        solver.highs_options = {"threads": CORES}
        result = solver.solve(self.model)
        linear = not any(column.is_integer() for column in self.model.columns.values())
        unfinished = result.termination_condition.name != "optimal"
        return None if linear and unfinished else result.best_feasible_objective

    def feasible(self, seconds):
        """Whether it finds a point, and the seconds that it took."""
        from pyomo.contrib.appsi.solvers import Highs

        self.minimize(0)
        solver = Highs()
        solver.config.time_limit, solver.config.load_solution, solver.highs_options = seconds, False, {"threads": CORES}
        solver.set_instance(self.model)
        started = time.perf_counter()
        return solver.solve(self.model).best_feasible_objective is not None, time.perf_counter() - started


class OnCpSat:
    continuous = False

    def __init__(self):
        from ortools.sat.python import cp_model

        self.cp_model, self.model, self.best = cp_model, cp_model.CpModel(), min
        self.add, self.minimize = self.model.add, self.model.minimize

    def sum(self, terms):
        return self.cp_model.LinearExpr.sum(list(terms))

    def integer(self, most):
        return self.model.new_int_var(0, most, "")

    def binaries(self, keys):
        return {key: self.model.new_bool_var("") for key in keys}

    amount, shares = integer, binaries

    def maximize(self, expression):
        self.best = max
        self.model.maximize(expression)

    def solve(self, seconds):
        """The better of two runs: with a worker for each core, and with eight, which bring in more of its methods."""
        values = []
        for workers in (CORES, MANY_WORKERS):
            solver, status = self._run(seconds, workers)
            if status in (self.cp_model.OPTIMAL, self.cp_model.FEASIBLE):
                values.append(solver.objective_value)
            if status == self.cp_model.OPTIMAL:
                break
        return self.best(values, default=None)

    def feasible(self, seconds):
        solver, status = self._run(seconds, MANY_WORKERS)
        return status in (self.cp_model.OPTIMAL, self.cp_model.FEASIBLE), solver.wall_time

    def _run(self, seconds, workers):
        if hasattr(os, "sched_setaffinity"):
            os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:CORES])
        solver = self.cp_model.CpSolver()
        solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, workers
        return solver, solver.solve(self.model)


class Bisection:
    """The least of `values` that a peer can reach. `state(value, model)` fills a model, or says that none is needed."""

    def __init__(self, values, state):
        self.values, self.state = values, state

    def solve(self, peer, seconds):
        """A step gets half of the time that is left. If it finds nothing, the search moves up."""
        low, high, best = 0, len(self.values) - 1, None
        while low <= high and seconds > 0:
            middle, model = (low + high) // 2, peer()
            found, spent = model.feasible(seconds / 2) if self.state(self.values[middle], model) else (False, 0)
            seconds -= spent
            if found:
                best, high = self.values[middle], middle - 1
            else:
                low = middle + 1
        return best


PEERS = {"HiGHS": OnHighs, "CP-SAT": OnCpSat}
