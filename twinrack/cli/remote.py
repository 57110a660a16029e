"""`status`, `get`, `set` and `watch`, which talk to a running controller over REST."""

import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple, Self

import typer

from twinrack.errors import CannotStart, NoSuchPoint, Unavailable
from twinrack.points import Area, Quality, module_name
from twinrack.value_text import parse_value

if TYPE_CHECKING:
    from twinrack.client import Client, ModuleInfo, Reading, Status

State = Annotated[
    Path | None,
    typer.Option(
        envvar="TWINRACK_STATE", metavar="DIR", help="The state directory of a `twinrack up` on this machine."
    ),
]
Url = Annotated[
    str | None,
    typer.Option(
        envvar="TWINRACK_URL",
        help="A controller elsewhere. Set TWINRACK_TOKEN, or TWINRACK_USERNAME and TWINRACK_PASSWORD;"
        " and TWINRACK_CA_FILE if it has a certificate of its own making.",
    ),
]
_SPELLING = re.compile(rf"(?:module_)?([0-9]{{1,3}})(?:/({'|'.join(Area)})(?:/([0-9]{{1,5}}))?)?/?")


class Selection(NamedTuple):
    """A module, one of its areas, or one point."""

    module: int
    area: Area | None
    address: int | None

    @classmethod
    def parse(cls, text: str) -> Self:
        found = _SPELLING.fullmatch(text)
        if found is None:
            raise NoSuchPoint(
                f"{text[:80]!r} is not a point: spell it MODULE/AREA/ADDRESS, as in 2/holding_registers/3,"
                f" where the areas are {', '.join(Area)}"
            )
        module, area, address = found.groups()
        return cls(int(module), Area(area) if area else None, int(address) if address else None)

    def holds(self, reading: "Reading") -> bool:
        here = (reading.module, reading.area, reading.address)
        return all(wanted is None or wanted == actual for wanted, actual in zip(self, here, strict=True))


def register(app: typer.Typer) -> None:
    app.command("status")(status)
    app.command("get")(get)
    # So that `-1` is refused as a value, and not as an option.
    app.command("set", context_settings={"ignore_unknown_options": True})(set_value)
    app.command("watch")(watch)


def status(state: State = None, url: Url = None) -> None:
    """Show the services, the slots and the scan. Exits with 1 unless all is well."""
    with _connect(state, url) as client:
        report, modules = client.status(), client.modules()
    print(f"twinrack {report.version}: {report.status}" + (", with a simulated rack" if report.simulated else ""))
    services = [[name, service.state, service.problem or ""] for name, service in report.services.items()]
    _print_table(["SERVICE", "STATE", ""], services)
    _print_table(["SLOT", "CARD", "POINTS", "WATCHDOG", "GARBLED", "SILENT"], [_slot_row(slot) for slot in modules])
    print(f"\n{_scan_line(report)}")
    if report.status != "ok":
        raise typer.Exit(1)


def get(
    point: Annotated[str, typer.Argument(help="As 2/holding_registers/3; 2/holding_registers or 2 lists several.")],
    state: State = None,
    url: Url = None,
) -> None:
    """Read a point, an area or a module. Exits with 1 if a value is not good."""
    selection = Selection.parse(point)
    with _connect(state, url) as client:
        readings = _read(client, selection)
    for reading in readings:
        print(_named(reading) if selection.address is None else _marked(reading))
    if doubtful := [reading.quality for reading in readings if not reading.good]:
        raise Unavailable(f"{point} is {doubtful[0]}, so this is only what was last known: see `twinrack status`")


def set_value(
    point: Annotated[str, typer.Argument(help="As 0/coils/5 or 2/holding_registers/3.")],
    value: Annotated[str, typer.Argument(help="0 to 65535; on or off for a coil.")],
    state: State = None,
    url: Url = None,
) -> None:
    """Write an output, and show what the card read back."""
    module, area, address = Selection.parse(point)
    if area is None or address is None:
        raise NoSuchPoint(f"{point} is more than one point: give the area and the address too, as in {module}/coils/0")
    number = parse_value(area, value)
    with _connect(state, url) as client:
        print(_marked(client.write(module, area, address, number)))


def watch(
    points: Annotated[list[str] | None, typer.Argument(help="Points, areas or modules; by default all.")] = None,
    state: State = None,
    url: Url = None,
) -> None:
    """Show the values, and then each change, until Ctrl-C. Exits with 1 if the controller is lost."""
    from twinrack.client import Reading

    selections = [Selection.parse(point) for point in points or ()]
    with _connect(state, url) as client:
        connected = {module.module for module in client.modules() if module.connected}
        for selection in selections:
            if selection.module in connected:
                _read(client, selection)  # Or a mistyped address would only look like one that never changes.
        for change in client.watch():
            if not isinstance(change, Reading):
                if not selections or any(selection.module == change.module for selection in selections):
                    print(f"{module_name(change.module)}: {_card(change)}", flush=True)
            elif not selections or any(selection.holds(change) for selection in selections):
                print(f"{change.timestamp:%Y-%m-%dT%H:%M:%S.%f}"[:-3] + "Z", _named(change), flush=True)


def _connect(state: Path | None, url: str | None) -> "Client":
    from twinrack.client import Client
    from twinrack.client.link import local_endpoints

    token, username, password, ca_file = (
        os.environ.get(f"TWINRACK_{name}", "").strip("\r\n") or None
        for name in ("TOKEN", "USERNAME", "PASSWORD", "CA_FILE")
    )
    if not token and bool(username) != bool(password):
        raise CannotStart("set both TWINRACK_USERNAME and TWINRACK_PASSWORD, or neither")
    if url is None:
        if not (token or username):
            return Client.local(state)
        endpoints = local_endpoints(state)
        url, ca_file = endpoints["api"], ca_file or endpoints.get("ca_file")
    elif not (token or username):
        raise CannotStart("--url needs TWINRACK_TOKEN, or TWINRACK_USERNAME and TWINRACK_PASSWORD, to be set")
    if token:
        return Client(url, token=token, verify=ca_file or True)
    return Client(url, username=username, password=password, verify=ca_file or True)


def _read(client: "Client", selection: Selection) -> "list[Reading]":
    module, area, address = selection
    if area is None:
        return [reading for each in Area for reading in client.read_area(module, each)]
    if address is None:
        # Of an area with no points, asking for the first tells what the module has instead.
        return client.read_area(module, area) or [client.read(module, area, 0)]
    return [client.read(module, area, address)]


def _marked(reading: "Reading") -> str:
    return str(reading.value) if reading.good else f"{reading.value} ({reading.quality})"


def _named(reading: "Reading") -> str:
    return f"{reading.module}/{reading.area}/{reading.address} {_marked(reading)}"


def _card(module: "ModuleInfo") -> str:
    if module.quality is Quality.GOOD:
        return module.type or "empty"
    return f"{module.type or 'not known'} ({module.quality})"


def _slot_row(module: "ModuleInfo") -> list[str]:
    points = ", ".join(f"{size} {area}" for area, size in module.areas.items() if size)
    watchdog = {None: "", 0: "off"}.get(module.watchdog_ms, f"{module.watchdog_ms} ms")
    errors = [str(module.errors.garbled), str(module.errors.silent)] if module.errors else ["", ""]
    return [str(module.module), _card(module), points, watchdog, *errors]


def _scan_line(report: "Status") -> str:
    scan = next((service.figures["scan"] for service in report.services.values() if "scan" in service.figures), None)
    if not scan:
        return "Scan: not known, as io-core is not reporting"
    return (
        f"Scan: every {scan['period_ms']:g} ms, takes {scan['time_ms']:.2f} ms (at most {scan['time_max_ms']:.2f}),"
        f" jitter {scan['jitter_ms']:.2f} ms, {scan['overruns']} overruns in {scan['scans']} scans"
        + (", at real-time priority" if scan["realtime"] else "")
    )


def _print_table(heading: list[str], rows: list[list[str]]) -> None:
    """Plain and never wrapped, so that `grep` can read it."""
    widths = [max(map(len, column)) for column in zip(heading, *rows, strict=True)]
    print()
    for row in (heading, *rows):
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
