"""The devices that every driver is held to `test_driver_contract.py` against.

To add one, write a class like `Peer` and put a context manager that gives it into `PEERS`. The manager is called with
pytest's `request`, for any fixtures that it needs.
"""

from contextlib import nullcontext
from functools import partial
from typing import Protocol

from tests.integration.devices.slmp_and_web_peers import slmp_peer, web_peer


class Peer(Protocol):
    """A device with 16-bit words numbered from 0 to 299."""

    wrong_address: str
    """Spelt correctly, but the device has nothing there."""

    def definition(self) -> dict:
        """Its entry of the plant file, but for `name`, `module` and `timeout_ms`."""

    def address(self, word: int) -> str: ...

    def set(self, word: int, value: int) -> None: ...

    def get(self, word: int) -> int:
        """Not needed by one of the `READ_ONLY_PEERS`."""

    def power_off(self) -> None: ...

    def power_on(self) -> None:
        """At the same address. It need not have kept its words."""

    def delay_next_answer(self, seconds: float) -> None: ...


class ModbusPeer:
    wrong_address = "holding_registers/60000"

    def __init__(self, device):
        self._unit = device.unit
        self.definition, self.power_off, self.power_on = device.definition, device.power_off, device.power_on

    def address(self, word):
        return f"holding_registers/{word}"

    def set(self, word, value):
        self._unit.holding_registers[word] = value

    def get(self, word):
        return self._unit.holding_registers[word]

    def delay_next_answer(self, seconds):
        self._unit.delay_ms = int(seconds * 1000)


def _modbus(protocol, request):
    return nullcontext(ModbusPeer(request.getfixturevalue("modbus_device")(protocol)))


MODBUS = ("modbus-tcp", "modbus-rtu", "modbus-rtu-over-tcp")
PEERS = {protocol: partial(_modbus, protocol) for protocol in MODBUS}
PEERS |= {f"slmp-{way}-{frame}": partial(slmp_peer, way, frame) for way in ("tcp", "udp") for frame in ("3e", "4e")}
PEERS["http"] = web_peer
READ_ONLY_PEERS = {"http"}
"""The names in `PEERS` of those that take no writes."""
