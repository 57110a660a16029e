"""Makes each protocol's driver. A protocol's library is imported only once a device needs it."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

from twinrack.plant.devices import Device, HttpDevice, ModbusRtuDevice, ModbusTcpDevice, SlmpDevice

from ..driver import Driver, Secrets

if TYPE_CHECKING:
    from .modbus_wire import Wire


def line_of(device: Device) -> Hashable:
    """Devices with the same one share a wire, and so take turns. RTU has no way of telling two answers apart."""
    if isinstance(device, ModbusRtuDevice):
        return device.serial_port
    if isinstance(device, ModbusTcpDevice) and device.protocol == "modbus-rtu-over-tcp":
        return device.host.lower(), device.port
    return device.module


class Drivers:
    def __init__(self, secrets: Secrets) -> None:
        self._secrets = secrets
        self._shared_wires: dict[Hashable, Wire] = {}

    def make(self, device: Device) -> Driver[Any]:
        if isinstance(device, SlmpDevice):
            from .slmp import SlmpDriver

            return SlmpDriver(device)
        if isinstance(device, HttpDevice):
            from .web_api import WebApiDriver

            return WebApiDriver(device, self._secrets)
        from .modbus import ModbusDriver
        from .modbus_wire import wire_to

        wire = wire_to(device)
        if device.protocol != "modbus-tcp":
            wire = self._shared_wires.setdefault(line_of(device), wire)
        return ModbusDriver(device, wire)
