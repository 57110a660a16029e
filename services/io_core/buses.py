"""Which bus to use, and how to open it."""

from typing import Literal

from twinrack.cards import batch
from twinrack.service.settings import Port, Settings

from .bus import Bus, BusError
from .simulated_bus import SimulatedBus


class BusSettings(Settings):
    bus: Literal["spi", "simulator"] = "spi"
    simulator_host: str = "127.0.0.1"
    simulator_bus_port: Port = batch.DEFAULT_PORT


def open_bus(settings: BusSettings) -> Bus:
    """The bus that the settings name and never another, or `BusError`."""
    if settings.bus == "simulator":
        return SimulatedBus(settings.simulator_host, settings.simulator_bus_port)
    raise BusError("this build has no SPI bus: set TWINRACK_BUS=simulator")
