"""Runs the benchmarks: `python -m tests.benchmarks [NAME...] [--instances FOLDER]`.

Each prints a Markdown table. Times are ratios to a peer measured in the same run, turn by turn.
"""

import argparse
import importlib
import runpy
import sys
from pathlib import Path

COMPARED = [
    "selection",
    "specialists",
    "solvers",
    "scale",
    "geometry",
    "startup",
    "influence",
    "paper_routes",
    "questions",
]
STANDALONE = ["many_requests", "embeddings", "csv_loading", "networks", "cluster"]


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks", description=__doc__)
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help=f"of {', '.join(COMPARED + STANDALONE)}; by default all"
    )
    parser.add_argument("--instances", type=Path, help="for `solvers`: a folder with suite.json, models/ and data/")
    parser.add_argument("--only", default="", help="the rows whose name holds this text")
    options = parser.parse_args()
    if unknown := set(options.names) - {*COMPARED, *STANDALONE}:
        parser.error(f"no benchmark is named {', '.join(sorted(unknown))}")
    for name in options.names or COMPARED + STANDALONE:
        print(f"\n## {name}\n", flush=True)
        if name in COMPARED:
            importlib.import_module(f"tests.benchmarks.{name}").main(options)
        else:
            sys.argv[1:] = []
            runpy.run_module(f"tests.benchmarks.{name}", run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    main()
