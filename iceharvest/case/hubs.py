"""The sections of a site that is several hubs, with no loop."""

from __future__ import annotations

from iceharvest.core.fields import Name, NonNegative, Section


class Hub(Section):
    """A meter and a heat circuit of its own. Units and buildings name theirs in `hub`."""

    name: Name
    """Unique name."""
    import_kw: NonNegative | None = None
    """Its largest import. `[grid]` limits the sum over all hubs."""


class Link(Section):
    """A lossless cable and pipe between two hubs, that work in either direction."""

    between: tuple[str, str]
    """The two hubs."""
    power_kw: NonNegative = 0.0
    """Largest power."""
    heat_kw: NonNegative = 0.0
    """Largest heat."""

    @property
    def key(self) -> str:
        """Its group in a result."""
        return f"links/{' to '.join(self.between)}"
