"""`twinrack history`."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Annotated

import typer

from twinrack.cli.remote import State, Url, connect
from twinrack.errors import BadValue

app = typer.Typer(no_args_is_help=True, help="Export recorded samples.")


def register(parent: typer.Typer) -> None:
    parent.add_typer(app, name="history")


@app.command()
def export(
    tags: Annotated[list[str] | None, typer.Argument(help="Tags or groups. By default, all that are recorded.")] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", dir_okay=False, help="By default, standard output.")
    ] = None,
    start: Annotated[
        str | None, typer.Option("--from", help="As 2026-03-01, 2026-03-01T06:00 or -30d. By default, a day earlier.")
    ] = None,
    end: Annotated[str | None, typer.Option("--to", help="By default, now.")] = None,
    time_zone: Annotated[str | None, typer.Option(help="As Europe/Madrid. By default, the site's.")] = None,
    decimal_comma: Annotated[
        bool, typer.Option("--decimal-comma", help="Write 1,5 and part cells by semicolons, as Excel may expect.")
    ] = False,
    state: State = None,
    url: Url = None,
) -> None:
    """Write many tags as one CSV table."""
    with connect(state, url) as client, _whole_file(output) as file, _bar(hidden=file.isatty()) as progress:
        client.history.export(
            file, tags or (), start, end, time_zone=time_zone, decimal_comma=decimal_comma, progress=progress
        )
    if output:
        print(f"Saved {output}.", file=sys.stderr)


@contextmanager
def _whole_file(path: Path | None) -> Iterator[IO[bytes]]:
    """It gets its name only once it is complete."""
    if path is None or path == Path("-"):
        yield sys.stdout.buffer
    elif not path.parent.is_dir():
        raise BadValue(f"there is no folder {path.parent}: make it, or name another file")
    elif path.exists() and not path.is_file():
        with path.open("wb") as device:
            yield device
    else:
        draft = path.resolve().with_name(f"{path.name}.part")
        try:
            with draft.open("wb") as file:
                yield file
            draft.replace(path.resolve())
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def _bar(*, hidden: bool) -> Iterator[Callable[[float], None]]:
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, disable=hidden or not console.is_terminal, redirect_stdout=False) as bar:
        task = bar.add_task("Exporting", total=1)
        yield lambda share: bar.update(task, completed=share)
