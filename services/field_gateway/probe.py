"""`twinrack probe`: one address of a device, with no stack running."""

import re
import time
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from datetime import UTC, datetime
from typing import Any

from twinrack.errors import BadValue, OutcomeUnknown
from twinrack.plant.addresses import source_of
from twinrack.plant.codec import DataType
from twinrack.plant.devices import Device, HttpDevice
from twinrack.plant.tags import Tag
from twinrack.value_text import bool_named, parse_tag_value

from .driver import DeviceError, DeviceRefused, Driver, NoAnswer, Sample
from .drivers.registry import Drivers
from .probe_readings import readings, set_bits, shown
from .probe_target import device_of, secrets_of, tag_of

_WIDTHS = (4, 2, 1)
_WEB_TYPES: Sequence[Mapping[str, object]] = (
    {"type": "float64"},
    {"type": "int64"},
    {"type": "bool"},
    {"type": "string", "length": 246},
)


def main(
    url: str,
    address: str,
    *,
    unit: int | None,
    fields: Sequence[str],
    secrets: Sequence[str],
    tag_fields: Mapping[str, object],
    write: str | None,
) -> None:
    device = device_of(url, fields, unit)
    tag_fields = {name: value for name, value in tag_fields.items() if value is not None}
    tag = tag_of(device, address, {**tag_fields, "writable": write is not None})
    with closing(Drivers(secrets_of(secrets).get).make(device)) as driver:
        if write is not None:
            _write(driver, device, tag, write)
        elif isinstance(device, HttpDevice):
            _survey_reply(driver, device, address, [tag_fields] if tag_fields else _WEB_TYPES)
        elif tag_fields or tag.codec.type is DataType.BOOL:
            print(f"{address} = {shown(tag.codec, _read(driver, tag))}")
        else:
            _survey_registers(driver, device, address)


def _read(driver: Driver[Any], tag: Tag) -> Sequence[int]:
    ((block, _),) = driver.plan([tag])
    return _points(driver.read(block)[0])


def _points(sample: Sample) -> Sequence[int]:
    if isinstance(sample.points, DeviceError):
        raise sample.points
    return sample.points


def _survey_registers(driver: Driver[Any], device: Device, address: str) -> None:
    words = _widest(driver, device, address)
    print(f"{address} holds {' '.join(f'{word:04X}' for word in words)} (hexadecimal)")
    print(f"Bits that are on in the first register: {set_bits(words[0])}\n")
    _print_table(list(readings(words)))


def _widest(driver: Driver[Any], device: Device, address: str) -> Sequence[int]:
    """A device may refuse to read past the end of a value."""
    room = source_of(device, address, None).most_points
    *wider, narrowest = (tag_of(device, address, {"count": count}) for count in _WIDTHS if count <= room)
    for tag in wider:
        with suppress(DeviceRefused):
            return _read(driver, tag)
    return _read(driver, narrowest)


def _survey_reply(driver: Driver[Any], device: Device, address: str, ways: Sequence[Mapping[str, object]]) -> None:
    tags = [tag_of(device, address, way) for way in ways]
    ((block, _),) = driver.plan(tags)
    samples = driver.read(block)
    fitting = [each for each in zip(ways, tags, samples, strict=True) if not isinstance(each[2].points, DeviceError)]
    if not fitting:
        _points(samples[0])
    if (timestamp := fitting[0][2].timestamp) is not None:
        print(f"The source's time is {datetime.fromtimestamp(timestamp, UTC).isoformat()}\n")
    _print_table(
        [
            (shown(tag.codec, _points(sample)), ", ".join(f"{name}: {value}" for name, value in way.items()))
            for way, tag, sample in fitting
        ]
    )


def _write(driver: Driver[Any], device: Device, tag: Tag, text: str) -> None:
    address = tag.definition.address
    points = _points_to_write(tag, text)
    before = _read(driver, tag)
    try:
        driver.write(tag, points, time.monotonic() + device.timeout_ms / 1000)
    except NoAnswer as error:
        if error.sent:
            raise OutcomeUnknown(f"{address} may or may not have been written: {error}") from None
        raise
    try:
        after = _read(driver, tag)
    except DeviceError as error:
        raise OutcomeUnknown(f"{address} was written, but could not be read back: {error}") from None
    if list(after) != points:
        raise OutcomeUnknown(
            f"{address} was written, but reads {shown(tag.codec, after)}: the device may set it itself"
        )
    print(f"{address} was {shown(tag.codec, before)}, and now reads {shown(tag.codec, after)}")


def _points_to_write(tag: Tag, text: str) -> list[int]:
    address, codec = tag.definition.address or "", tag.codec
    if codec.type is not DataType.STRING and re.fullmatch("0x[0-9a-f]{1,16}", text.lower()):
        text = str(int(text, 16))
    value = parse_tag_value(address, codec.type, codec.count is not None, text)
    try:
        return codec.encode(bool_named(text, None) if codec.type is DataType.BOOL and not codec.count else value)
    except BadValue as error:
        raise BadValue(f"{address} {error}") from None


def _print_table(rows: Sequence[tuple[str, str]]) -> None:
    rows = [("Value", "Fields of the tag"), *rows]
    width = max(len(value) for value, _ in rows)
    for value, fields in rows:
        print(f"{value:>{width}}  {fields}")
