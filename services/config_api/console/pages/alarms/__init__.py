"""Page."""

from ...visit import Visit


async def build(visit: Visit) -> None:
    pass


def alarm_count(visit: Visit) -> None:
    pass
