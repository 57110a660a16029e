"""The command that reaches a field device with no stack running."""

from importlib.metadata import entry_points
from typing import Annotated

import typer


def probe(
    device: Annotated[
        str, typer.Argument(help="modbus-tcp://HOST:PORT, modbus-rtu:///dev/ttyUSB0, slmp://HOST:PORT or a web URL.")
    ],
    address: Annotated[str, typer.Argument(help="As a tag has it: 40001, D100, or a JMESPath expression.")],
    unit: Annotated[int | None, typer.Option(help="The Modbus unit id; by default 1.")] = None,
    field: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="Any field of the device, such as baudrate=19200.")
    ] = None,
    secret: Annotated[
        list[str] | None, typer.Option(metavar="NAME=FILE", help="A secret that a field names, from a file.")
    ] = None,
    data_type: Annotated[str | None, typer.Option("--type", help="Read or write it as this, such as float32.")] = None,
    word_order: Annotated[str | None, typer.Option(help="high-first or low-first.")] = None,
    byte_order: Annotated[str | None, typer.Option(help="high-first or low-first.")] = None,
    length: Annotated[int | None, typer.Option(help="Of a string, in bytes.")] = None,
    count: Annotated[int | None, typer.Option(help="The elements of an array.")] = None,
    bit: Annotated[int | None, typer.Option(help="One bit of a register; 0 is the lowest.")] = None,
    write: Annotated[str | None, typer.Option(metavar="VALUE", help="Write this value, and read it back.")] = None,
) -> None:
    """Read one address of a field device, and show it decoded each way. It writes only with --write."""
    tag_fields = {
        "type": data_type,
        "word_order": word_order,
        "byte_order": byte_order,
        "length": length,
        "count": count,
        "bit": bit,
    }
    run = entry_points(group="twinrack.commands")["probe"].load()
    run(device, address, unit=unit, fields=field or [], secrets=secret or [], tag_fields=tag_fields, write=write)


def register(app: typer.Typer) -> None:
    app.command()(probe)
