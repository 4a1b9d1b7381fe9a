"""The results of a compilation's steps, and which of an earlier compilation's still hold after some data changes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from masolang.data.labels import Numbered
from masolang.data.readings import Positional
from masolang.errors import Diagnostic
from masolang.ir import Domain

Key = tuple[str, str]  # an aspect, such as the value or the reading, and a name
_NOT_COPIED = ("reading", "summands")  # aspects that a copy can work out again


@dataclass
class Result:
    """A value, the results that its step used, and the warnings that came with it."""

    value: Any = None
    state: str = "running"  # then done or failed; or dropped, if its value was not kept
    uses: dict[Key, None] = field(default_factory=dict)
    notes: list[Diagnostic] = field(default_factory=list)


class Results:
    """`earlier` is another compilation of the same model, from before the `changed` data was given."""

    def __init__(self, earlier: Results | None = None, changed: Mapping[str, Any] | None = None) -> None:
        self.known: dict[Key, Result] = {}
        self._earlier: Mapping[Key, Result] = {} if earlier is None else earlier.known
        self._changed = set(changed or ())
        self._same_shape: set[Key] = set()  # readings that give each set the members that they gave it before
        for name, data in (changed or {}).items():
            self._refill(name, data)

    def _refill(self, name: str, data: Any) -> None:
        """A plain array of floats is always read by position, so it can take the place of another of its shape."""
        key = "reading", name
        earlier = self._earlier[key].value if key in self._earlier else None
        is_plain = type(data) is np.ndarray and data.dtype.kind == "f"
        if is_plain and isinstance(earlier, Positional) and earlier.array.shape == data.shape:
            self.known[key] = Result(Positional(data, f'data["{name}"]'), "done")
            self._same_shape.add(key)

    def __getstate__(self) -> dict[str, Any]:
        """A copy keeps each value, but not the rows that it was built from, which the library can give again."""
        left_out = (key for key in self.known if key[0] in _NOT_COPIED)
        dropped = {key: replace(self.known[key], value=None, state="dropped") for key in left_out}
        return vars(Results()) | {"known": self.known | dropped}

    def get(self, key: Key) -> Result | None:
        """The result, if it is known or the earlier one still holds."""
        if key not in self.known:
            self._still_holds(key)
        result = self.known.get(key)
        return None if result is None or result.state == "dropped" else result

    def _still_holds(self, key: Key) -> bool:
        earlier, now = self._earlier.get(key), self.known.get(key)
        if earlier is None:
            return False
        if now is not None and earlier.state != "dropped":
            return now.state == "done" and now.value is earlier.value
        ignored = self._same_shape if isinstance(earlier.value, Domain) else ()
        if key[1] in self._changed or not all(used in ignored or self._still_holds(used) for used in earlier.uses):
            return False
        self.known.setdefault(key, earlier)
        return True

    def settled(self, key: Key, value: Any) -> Any:
        """A new value, or the earlier set if it has the same members, so that what rests on it need not be redone."""
        earlier = self._earlier.get(key)
        is_same = earlier is not None and isinstance(value, Domain) and _same_members(value, earlier.value)
        return earlier.value if earlier is not None and is_same else value

    def forget_earlier(self) -> None:
        self._earlier = {}


def _same_members(new: Domain, old: Domain) -> bool:
    if new.labels is old.labels:
        return True
    counted = [each.labels.values if isinstance(each.labels, Numbered) else None for each in (new, old)]
    if all(isinstance(each, range) for each in counted) and all(
        isinstance(each.objects, range | None) for each in (new, old)
    ):
        return counted[0] == counted[1] and new.objects == old.objects
    if len(new) != len(old) or list(new.labels) != list(old.labels):
        return False
    if new.objects is None or old.objects is None:
        return new.objects is old.objects
    return all(
        a is b or (type(a) is type(b) and isinstance(a, int | float | str) and a == b)
        for a, b in zip(new.objects, old.objects, strict=True)
    )
