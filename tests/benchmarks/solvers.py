"""Ten seconds each for masolang and for hand-written models on HiGHS and CP-SAT, on two cores.

Only solving is timed: building a peer's model and handing it over are free. A peer that overruns keeps what it finds.
`--only` takes parts of "group model data", apart by commas, as in `--only "jobs,facilities ufl/capa"`.
"""

import json
import subprocess
from collections import Counter
from pathlib import Path

import masolang
from tests.benchmarks import by_hand, by_hand_jobs
from tests.benchmarks.measuring import header, in_own_process, row
from tests.benchmarks.peers import CORES, PEERS

SECONDS = 10
PATIENCE = 120  # seconds for a peer to build its model, solve it and overrun
TIE = 1e-7  # relative
VERDICTS = ["masolang better", "tie", "masolang worse", "peer has no answer", "masolang has no answer"]


def written(name):
    return getattr(by_hand, name, None) or getattr(by_hand_jobs, name, None)


def peer_value(peer, entry, root, seconds=SECONDS):
    model = PEERS[peer]()
    search = written(entry["model"])(model, Path(root, "data", entry["data"]), **entry.get("params", {}))
    return model.solve(seconds) if search is None else search.solve(PEERS[peer], seconds)


def try_peer(peer, entry, root):
    try:
        return in_own_process(peer_value, peer, entry, str(root), timeout=PATIENCE)
    except subprocess.TimeoutExpired:
        return None


def verdict(sign, ours, theirs):
    if ours is None or theirs is None:
        return "masolang has no answer" if ours is None else "peer has no answer"
    if abs(ours - theirs) <= TIE * abs(theirs):
        return "tie"
    return "masolang better" if sign * (ours - theirs) > 0 else "masolang worse"


def compare(entry, root):
    """Print the instance's row, and return the verdict against each peer and against the better of them."""
    path, folder = root / "models" / f"{entry['model']}.maso", root / "data" / entry["data"]
    model = masolang.load(path, entry.get("params"), data_dir=folder)
    model.solve(time_limit=0.5)  # loads the kernels
    ours = model.solve(time_limit=SECONDS, threads=CORES)
    theirs = {peer: try_peer(peer, entry, root) for peer in PEERS}
    sign = 1 if ours.sense == "maximize" else -1
    rival = max((value for value in theirs.values() if value is not None), key=lambda value: sign * value, default=None)
    history = ((seconds, value) for seconds, value, _ in ours._answer.result.history if value is not None)
    matched = (seconds for seconds, value in history if verdict(sign, value, rival) != "masolang worse")
    values = ("none" if value is None else f"{value:.8g}" for value in (ours.value, *theirs.values()))
    gap = "none" if ours.gap is None else f"{ours.gap:.2%}"
    row(f"{entry['model']} {folder.name}", *values, "" if rival is None else next(matched, "never"), gap)
    return [(peer, verdict(sign, ours.value, value)) for peer, value in (theirs | {"the better": rival}).items()]


def main(options):
    if options.instances is None:
        print("Skipped: name a folder of instances with --instances.")
        return
    header("instance", "masolang", *PEERS, "s to match the better", "our gap")
    counts = Counter()
    for entry in json.loads((options.instances / "suite.json").read_text()):
        name = f"{entry['group']} {entry['model']} {entry['data']}"
        if written(entry["model"]) and any(part.strip() in name for part in options.only.split(",")):
            counts.update(compare(entry, options.instances))
    print()
    header("against", *VERDICTS)
    for peer in (*PEERS, "the better"):
        row(peer, *(counts[peer, word] for word in VERDICTS))
