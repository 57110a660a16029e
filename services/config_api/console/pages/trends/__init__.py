"""Page."""

from ...visit import Visit


async def build(visit: Visit) -> None:
    pass
