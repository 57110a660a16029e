"""Field devices, as the plant file defines them."""

from typing import Annotated, Literal

from pydantic import Field

from twinrack.plant.fields import Definition, Name, PollMs
from twinrack.points import MAX_MODULE

DEVICE_MODULES = range(16, MAX_MODULE + 1)
Host = Annotated[str, Field(pattern=r"^[A-Za-z0-9._:-]+$", max_length=253)]
Port = Annotated[int, Field(ge=1, le=65535)]


class BaseDevice(Definition):
    name: Name
    module: int | None = Field(None, ge=DEVICE_MODULES[0], le=DEVICE_MODULES[-1])
    """Its unit id on our Modbus server. One is assigned if it is left out."""
    description: str = Field("", max_length=500)
    poll_ms: PollMs = 1000
    timeout_ms: int = Field(1000, ge=20, le=60_000)


class BaseModbusDevice(BaseDevice):
    unit: int = Field(1, ge=0, le=255)


class ModbusTcpDevice(BaseModbusDevice):
    protocol: Literal["modbus-tcp", "modbus-rtu-over-tcp"]
    host: Host
    port: Port = 502


class ModbusRtuDevice(BaseModbusDevice):
    protocol: Literal["modbus-rtu"]
    serial_port: str = Field(pattern=r"^/[^\x00-\x1f]+$", max_length=200)
    """Devices that name the same one share the line, and must agree on its settings."""
    baudrate: int = Field(9600, ge=50, le=4_000_000)
    parity: Literal["none", "even", "odd"] = "none"
    data_bits: Literal[7, 8] = 8
    stop_bits: Literal[1, 2] = 1


class SlmpDevice(BaseDevice):
    protocol: Literal["slmp"]
    host: Host
    port: Port = 5007


class HttpDevice(BaseDevice):
    protocol: Literal["http"]
    url: str = Field(max_length=2000)


Device = Annotated[ModbusTcpDevice | ModbusRtuDevice | SlmpDevice | HttpDevice, Field(discriminator="protocol")]
