"""The `twinrack` command. Every service starts through it, so each command imports what it needs when it runs."""

import sys
from typing import Annotated

import typer

from twinrack.cli import config, history, probing, remote, running, upkeep
from twinrack.errors import TwinrackError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"twinrack {version('twinrack')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """An open controller for a rack of hot-pluggable I/O cards."""


for commands in (running, remote, config, history, probing, upkeep):
    commands.register(app)


def main() -> None:
    try:
        app(prog_name="twinrack")
    except (TwinrackError, OSError) as error:
        sys.exit(f"twinrack: {error}")
