"""Ten seconds each for masolang and for hand-written models on HiGHS (through Pyomo) and CP-SAT, on two cores.

Only solving is timed: building a peer's model and handing it over are free. A peer that overruns keeps what it finds.
"""

import json
import subprocess
from pathlib import Path

import masolang
from tests.benchmarks import by_hand
from tests.benchmarks.measuring import header, in_own_process, row

SECONDS, CORES = 10, 2


class OnHighs:
    def __init__(self):
        import pyomo.environ as pyo

        self.pyo, self.model, self.sum = pyo, pyo.ConcreteModel(), pyo.quicksum
        self.model.whole, self.model.part = pyo.VarList(domain=pyo.Binary), pyo.VarList(bounds=(0, 1))
        self.model.rows = pyo.ConstraintList()
        self.add = self.model.rows.add

    def binaries(self, keys):
        return {key: self.model.whole.add() for key in keys}

    def shares(self, keys):
        return {key: self.model.part.add() for key in keys}

    def maximize(self, expression):
        self.model.goal = self.pyo.Objective(expr=expression, sense=self.pyo.maximize)

    def minimize(self, expression):
        self.model.goal = self.pyo.Objective(expr=expression)

    def solve(self):
        from pyomo.contrib.appsi.solvers import Highs

        solver = Highs()
        solver.config.time_limit, solver.config.mip_gap, solver.config.load_solution = SECONDS, 0, False
        solver.highs_options = {"threads": CORES}
        return solver.solve(self.model).best_feasible_objective


class OnCpSat:
    def __init__(self):
        from ortools.sat.python import cp_model

        self.cp_model, self.model = cp_model, cp_model.CpModel()
        self.add, self.maximize, self.minimize = self.model.add, self.model.maximize, self.model.minimize

    def sum(self, terms):
        return self.cp_model.LinearExpr.sum(list(terms))

    def binaries(self, keys):
        return {key: self.model.new_bool_var("") for key in keys}

    shares = binaries

    def solve(self):
        solver = self.cp_model.CpSolver()
        solver.parameters.max_time_in_seconds, solver.parameters.num_workers = SECONDS, CORES
        found = solver.solve(self.model) in (self.cp_model.OPTIMAL, self.cp_model.FEASIBLE)
        return solver.objective_value if found else None


def peer_value(peer, entry, root):
    model = {"HiGHS": OnHighs, "CP-SAT": OnCpSat}[peer]()
    getattr(by_hand, entry["model"])(model, Path(root, "data", entry["data"]), **entry.get("params", {}))
    return model.solve()


def try_peer(peer, entry, root):
    try:
        return in_own_process(peer_value, peer, entry, str(root), timeout=4 * SECONDS)
    except subprocess.TimeoutExpired:
        return None


def compare(entry, root):
    path, folder = root / "models" / f"{entry['model']}.maso", root / "data" / entry["data"]
    model = masolang.load(path, entry.get("params"), data_dir=folder)
    model.solve(time_limit=0.5)  # loads the kernels
    ours = model.solve(time_limit=SECONDS, threads=CORES)
    theirs = [try_peer(peer, entry, root) for peer in ("HiGHS", "CP-SAT")]
    sign = 1 if ours.sense == "maximize" else -1
    rival = max((sign * value for value in theirs if value is not None), default=-float("inf"))
    rival -= 1e-7 * abs(rival)
    matched = (
        seconds for seconds, value, _ in ours._answer.result.history if value is not None and sign * value >= rival
    )
    values = ("none" if value is None else f"{value:.8g}" for value in (ours.value, *theirs))
    row(f"{entry['model']} {folder.name}", *values, next(matched, "never"), f"{ours.gap:.2%}")


def main(options):
    if options.instances is None:
        print("Skipped: name a folder of instances with --instances.")
        return
    header("instance", "masolang", "HiGHS", "CP-SAT", "s to match the better", "our gap")
    for entry in json.loads((options.instances / "suite.json").read_text()):
        if hasattr(by_hand, entry["model"]) and options.only in f"{entry['model']} {entry['data']}":
            compare(entry, options.instances)
