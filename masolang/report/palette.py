"""The colours that charts and pages share. Those of the agents stay distinct with the common colour blindnesses."""

from __future__ import annotations

from collections.abc import Sequence

from masolang.report.facts import Share

VALUE, BOUND, MUTED, FAINT = "#1f6fb2", "#d9730d", "#66707d", "#ccd2da"
OTHER_AGENTS = "#4b5563"
AGENTS = ("#1f6fb2", "#e08a00", "#12946c", "#c8508f", "#7a5cc7", "#56b4e9", "#c2410c", "#8c7a1e")


def agent_colours(shares: Sequence[Share]) -> dict[int, str]:
    """The first few agents that have members get a colour each."""
    return dict(zip((share.agent for share in shares if len(share.members)), AGENTS, strict=False))
