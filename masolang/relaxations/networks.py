"""Rows for forests, paths and cuts: flows and potentials, which need no separation to be exact on sets."""

from __future__ import annotations

import numpy as np

from masolang.families.path import Path
from masolang.families.st_cut import StCut
from masolang.ir import Floats, Graph, Ids
from masolang.relaxations.builder import Builder, Entries, each, entries, joined
from masolang.relaxations.formulation import Axis, ColumnBlock
from masolang.relaxations.graph_cuts import Subtours
from masolang.relaxations.scope import Scope


class _Layout:
    """Blocks by edge and by node, with one band for each set of the scope."""

    def __init__(self, builder: Builder, scope: Scope, graph: Graph) -> None:
        self.builder, self.scope, self.graph = builder, scope, graph
        self.edges = scope.by(builder.element_axis(np.arange(graph.size)))
        self.nodes = scope.by(Axis("node" if builder.element != "node" else "end", graph.nodes, np.arange(graph.order)))
        self.tail, self.head = (scope.repeated(ends, graph.order) for ends in (graph.tail, graph.head))

    def net_outflow(self, flow: ColumnBlock, sign: float = 1.0) -> Entries:
        return joined(entries(self.tail, flow.ids, sign), entries(self.head, flow.ids, -sign))

    def at_nodes(self, nodes: list[int], values: list[float]) -> Floats:
        vector = np.zeros(self.graph.order)
        np.add.at(vector, nodes, values)
        return np.tile(vector, self.scope.count)

    def across(self, block: ColumnBlock, backward: bool) -> tuple[Entries, str]:
        """The rise of a node's column along each edge, and its formula."""
        ends: list[tuple[Ids, str]] = [(self.tail, "tail"), (self.head, "head")]
        (start, first), (end, second) = ends[::-1] if backward else ends
        this, node = self.builder.at(block), block.axes[-1].name
        texts = (this.replace(f"{node}]", f"{word}({self.builder.element})]") for word in (second, first))
        return joined(each(block.start + end), each(block.start + start, -1)), " - ".join(texts)


def _subtours(builder: Builder, scope: Scope, graph: Graph, required: bool) -> None:
    formula = f"Σ_{{{builder.element} inside S}} {scope.text} ≤ |S| - 1 for each set S of nodes"
    builder.separators.append(Subtours(builder.name("subtour_cuts"), formula, scope.origin, required, scope, graph))


def forest(builder: Builder, scope: Scope, graph: Graph) -> None:
    """Each node draws one unit from a root along chosen edges. As edges and roots number the nodes, no cycle fits."""
    _subtours(builder, scope, graph, required=not builder.integer)
    if not builder.integer:
        return
    layout, origin, order = _Layout(builder, scope, graph), scope.origin, graph.order
    root = builder.columns("root", "whether the node is the root of its tree", origin, *layout.nodes, binary=True)
    flow = builder.columns("flow", "the flow from tail to head", origin, *layout.edges, 1 - order, order - 1)
    its_root, its_flow, node = builder.at(root), builder.at(flow), root.axes[-1].name
    for name, sign in (("flow_forward", 1), ("flow_backward", -1)):
        formula = f"{'-' * (sign < 0)}{its_flow} ≤ (nodes - 1) · {scope.text}"
        room = scope.holds._replace(value=scope.holds.value * (1 - order))
        builder.rows(name, formula, origin, *layout.edges, each(flow.ids, sign), room)
    formula, parts = f"1 + net_outflow({node}) ≤ nodes · {its_root}", (layout.net_outflow(flow), each(root.ids, -order))
    builder.rows("node_is_fed", formula, origin, *layout.nodes, *parts, upper=-1)
    formula = f"Σ_{builder.element} {scope.text} + Σ_{node} {its_root} = nodes"
    parts = entries(scope.owner, scope.column), entries(np.arange(root.size) // order, root.ids)
    builder.rows("no_cycle", formula, origin, scope.axes, scope.count, *parts, lower=order, upper=order)


def path(builder: Builder, scope: Scope, family: Path) -> None:
    """One unit of flow, which crosses every cut. With integers, the nodes' positions rule out stray cycles."""
    layout, origin, order = _Layout(builder, scope, family.graph), scope.origin, family.graph.order
    _subtours(builder, scope, family.graph, required=False)
    ways = ("forward",) if family.directed else ("forward", "backward")
    arcs = [
        builder.columns(way, f"whether the path runs {way} on it", origin, *layout.edges, binary=True) for way in ways
    ]
    formula, parts = f"{scope.text} = {' + '.join(map(builder.at, arcs))}", [each(arc.ids, -1) for arc in arcs]
    builder.rows("one_way", formula, origin, *layout.edges, scope.holds, *parts, lower=0)
    supply = layout.at_nodes([family.source, family.target], [1, -1])
    formula = f"net_outflow({layout.nodes[0][-1].name}) = supply"
    parts = [layout.net_outflow(arc, sign) for arc, sign in zip(arcs, (1, -1), strict=False)]
    builder.rows("conservation", formula, origin, *layout.nodes, *parts, lower=supply, upper=supply)
    if builder.integer:
        position = builder.columns("position", "the node's place on the path", origin, *layout.nodes, upper=order - 1)
        for backward, arc in enumerate(arcs):
            rise, text = layout.across(position, bool(backward))
            formula, parts = f"{text} ≥ 1 - nodes · (1 - {builder.at(arc)})", [-rise, each(arc.ids, order)]
            builder.rows(f"{ways[backward]}_in_order", formula, origin, *layout.edges, *parts, upper=order - 1)


def st_cut(builder: Builder, scope: Scope, family: StCut) -> None:
    """A potential climbs from 0 at the source to 1 at the target, on chosen edges only."""
    layout, origin = _Layout(builder, scope, family.graph), scope.origin
    side = builder.columns("side", "0 on the source's side, 1 on the target's", origin, *layout.nodes)
    ends = (
        side.start + scope.repeated(np.array([node]), family.graph.order) for node in (family.source, family.target)
    )
    this, node = builder.at(side), side.axes[-1].name
    formula = " - ".join(this.replace(f"{node}]", f"{end}]") for end in ("source", "target")) + " ≤ -1"
    builder.rows("separated", formula, origin, scope.axes, scope.count, each(next(ends)), -each(next(ends)), upper=-1)
    for name in ("cut_forward",) if family.directed else ("cut_forward", "cut_backward"):
        rise, text = layout.across(side, name == "cut_backward")
        builder.rows(name, f"{text} ≤ {scope.text}", origin, *layout.edges, rise, -scope.holds)
