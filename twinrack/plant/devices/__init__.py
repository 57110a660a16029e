"""Field devices, as the plant file defines them. A protocol is added by naming its model in `Device`."""

from typing import Annotated, get_args

from pydantic import Field

from twinrack.plant.devices.base import DEVICE_MODULES, BaseDevice
from twinrack.plant.devices.http import HttpDevice
from twinrack.plant.devices.modbus import ModbusRtuDevice, ModbusTcpDevice
from twinrack.plant.devices.slmp import SlmpDevice

__all__ = ["DEVICE_MODULES", "PROTOCOLS", "Device", "HttpDevice", "ModbusRtuDevice", "ModbusTcpDevice", "SlmpDevice"]

Device = Annotated[ModbusTcpDevice | ModbusRtuDevice | SlmpDevice | HttpDevice, Field(discriminator="protocol")]
PROTOCOLS: dict[str, type[BaseDevice]] = {
    protocol: model for model in get_args(get_args(Device)[0]) for protocol in model.offers
}
"""The model of each."""
