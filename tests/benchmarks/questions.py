"""What a question about an answer costs, in plain solves of the same `campaigns` instance."""

import json

import masolang
from tests.benchmarks.measuring import header, row, timed

ALTERNATIVES, CHANGES = 5, 6


def ask(model):
    model.solve()  # loads the kernels
    plain, solution = timed(model.solve)
    agent, element, _ = solution.ranking()[0]
    other = next(each for each in solution.assignment if each != agent)
    why_not, why = timed(lambda: solution.why_not(element, other))
    several, found = timed(lambda: model.alternatives(ALTERNATIVES))
    assert len(found) == ALTERNATIVES
    near, _ = timed(lambda: model.solve(start=why.solution, max_changes=CHANGES))
    return plain, why_not / plain, several / plain, near / plain


def main(options):
    if options.instances is None:
        print("Skipped: name a folder of instances with --instances.")
        return
    header("instance", "plain solve s", "why_not", f"{ALTERNATIVES} alternatives", f"max_changes = {CHANGES}")
    for entry in json.loads((options.instances / "suite.json").read_text()):
        if entry["model"] == "campaigns" and options.only in entry["data"]:
            folder = options.instances / "data" / entry["data"]
            model = masolang.load(options.instances / "models" / "campaigns.maso", entry.get("params"), data_dir=folder)
            row(folder.name, *ask(model))
