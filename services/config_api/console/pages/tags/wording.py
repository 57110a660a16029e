"""Devices and tags in a technician's words."""

from twinrack.plant.codec import DataType
from twinrack.plant.devices import Device, HttpDevice, ModbusRtuDevice, SlmpDevice
from twinrack.plant.tags import Tag
from twinrack.points import Area

AREAS = {
    Area.COILS: "Digital output",
    Area.DISCRETE_INPUTS: "Digital input",
    Area.HOLDING_REGISTERS: "Analog output",
    Area.INPUT_REGISTERS: "Analog input",
}
PROTOCOLS = {
    "modbus-tcp": "Modbus TCP",
    "modbus-rtu": "Modbus RTU",
    "modbus-rtu-over-tcp": "Modbus RTU over TCP",
    "slmp": "Mitsubishi SLMP",
    "http": "Web API",
}


def type_words(data_type: DataType) -> str:
    if data_type in (DataType.BOOL, DataType.STRING):
        return f"{'On or off' if data_type is DataType.BOOL else 'Text'} ({data_type})"
    kinds = {"int": "Whole number", "uint": "Whole number from 0", "float": "Decimal number"}
    return f"{kinds.get(data_type.rstrip('0123456789'), 'Number')} ({data_type})"


def origin(tag: Tag) -> str:
    definition = tag.definition
    if definition.point:
        return f"Slot {tag.module}, {AREAS[tag.area].lower()} {tag.address}"
    if definition.device:
        return f"{definition.device}, {definition.address}"
    if definition.formula:
        return f"= {definition.formula}"
    return "Memory, retained" if tag.is_retained else "Memory"


def whereabouts(device: Device) -> str:
    if isinstance(device, HttpDevice):
        return device.url
    if isinstance(device, ModbusRtuDevice):
        return f"{device.serial_port}, {device.baudrate} baud, unit {device.unit}"
    return f"{device.host}:{device.port}" + ("" if isinstance(device, SlmpDevice) else f", unit {device.unit}")


def address_hint(device: Device | None) -> str:
    if isinstance(device, HttpDevice):
        return "Where the value is in the reply, such as wind.speed or sensors[0].value."
    if isinstance(device, SlmpDevice):
        return "Such as D100, M20 or X0."
    return "As in its manual, such as 40001; or from 0, such as holding_registers/0."
