"""What is recorded of a tag, and the section `history`."""

from pydantic import Field

from twinrack.plant.fields import Definition, Number


class TagHistory(Definition):
    """With no fields, every change is recorded."""

    deadband: Number = Field(0, ge=0)
    """Record a change once it is larger than this, in engineering units."""
    period_ms: int | None = Field(None, ge=100, le=86_400_000)
    """Record at this period, in place of on change."""


class HistorySettings(Definition):
    """How long samples are kept, and where they are forwarded."""
