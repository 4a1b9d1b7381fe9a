"""Cliques that cover a graph's edges."""

from __future__ import annotations

from .jit import kernel
from .structs import I64, I64Matrix


@kernel
def grow_cliques(
    starts: I64, neighbours: I64, times: I64, scratch: I64Matrix, members: I64, enough: int, work: int
) -> int:
    """Grow a maximal clique from each edge that fewer than `enough` cliques hold, until `work` or `members` runs out.

    Those of three or more nodes are written to `members`, each followed by -1, and counted in `times` by entry of
    `neighbours`. The graph has no loops. `scratch` has two rows, by node. Returns the length written.
    """
    written = stamp = 0
    for node in range(len(starts) - 1):
        for edge in range(starts[node], starts[node + 1]):
            if neighbours[edge] < node or times[edge] >= enough:
                continue
            if work < 0 or written + starts[node + 1] - starts[node] + 2 > len(members):
                return written
            # The candidates bear the current stamp. Each new member passes a new one to its neighbours among them.
            stamp += 1
            for entry in range(starts[node], starts[node + 1]):
                scratch[0, neighbours[entry]] = stamp
            members[written], end, added = node, written + 1, neighbours[edge] + 0
            while added >= 0:
                members[end], count = added, 0
                end += 1
                for entry in range(starts[added], starts[added + 1]):
                    if scratch[0, neighbours[entry]] == stamp:
                        scratch[0, neighbours[entry]], scratch[1, count] = stamp + 1, neighbours[entry]
                        count += 1
                stamp += 1
                work -= starts[added + 1] - starts[added] + starts[node + 1] - starts[node]
                added, most = -1, -1
                for place in range(count):
                    candidate, links = scratch[1, place], 0
                    for entry in range(starts[candidate], starts[candidate + 1]):
                        links += scratch[0, neighbours[entry]] == stamp
                    work -= starts[candidate + 1] - starts[candidate]
                    if links > most:
                        added, most = candidate, links
            if end - written > 2:
                stamp += 1
                for place in range(written, end):
                    scratch[0, members[place]] = stamp
                for place in range(written, end):
                    for entry in range(starts[members[place]], starts[members[place] + 1]):
                        times[entry] += scratch[0, neighbours[entry]] == stamp
                members[end], written = -1, end + 1
    return written
