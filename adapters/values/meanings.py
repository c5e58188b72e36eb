"""What a service means by a value, or by leaving one out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Meanings:
    """Of a profile's attributes, by their names."""

    unknown: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    """The values that stand for none, such as a count of -1."""
    never: Sequence[str] = ()
    """Dates that are absent for an account which has never done the thing."""
    optional: Sequence[str] = ()
    """Those that are absent when empty, so that by themselves they ask whether there is one."""

    def known(self, attributes: Mapping[str, Any]) -> Mapping[str, Any]:
        """Without the values that stand for none."""
        if not any(attributes.get(name) in values for name, values in self.unknown.items()):
            return attributes
        return {k: v for k, v in attributes.items() if v not in self.unknown.get(k, ())}
