"""`twinrack history`."""

import typer


def register(parent: typer.Typer) -> None:
    pass
