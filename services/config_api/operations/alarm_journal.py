"""Reading the journal of alarms: by the page, as a spreadsheet, and as a report."""

from collections.abc import Iterator
from dataclasses import fields
from datetime import UTC, datetime
from typing import Any

from twinrack.alarms.model import Occurrence
from twinrack.alarms.rows import COLUMNS, occurrence_of
from twinrack.plant.sheet import Cell, write_sheet
from twinrack.twin.database import Row

from ..models.alarms import FrequentFault, JournalFilter, JournalPage, JournalQuery, OccurrenceView, ReportQuery
from ..models.system import MAX_ID
from .caller import Caller
from .lane import Lane
from .workshop import Workshop

ROWS_AT_ONCE = 1000
_CONDITIONS = {
    "start": "since >= %s",
    "end": "since < %s",
    "up_to_priority": "priority <= %s",
    "search": "LOCATE(%s, CONCAT_WS(' ', name, message) COLLATE utf8mb4_general_ci)",
}


def fields_of(occurrence: Occurrence) -> dict[str, Any]:
    """For an `OccurrenceView`."""
    flat = {part.name: getattr(one, part.name) for one in (occurrence, occurrence.alarm) for part in fields(one)}
    del flat["alarm"]
    return {**flat.pop("levels")._asdict(), **flat, "state": occurrence.state}


class AlarmJournal:
    def __init__(self, workshop: Workshop) -> None:
        self._store = workshop.store
        self._database = workshop.service.database
        self._exports = Lane("an export of alarms", 1)

    async def occurrence(self, number: int | None) -> OccurrenceView:
        (row,) = await self._store.query(f"SELECT {COLUMNS} FROM alarm_journal WHERE id = %s", [number])
        return _view(row)

    async def page(self, caller: Caller, query: JournalQuery) -> JournalPage:
        rows = await self._store.query(*_select(query, query.before or MAX_ID, query.limit + 1))
        views = [_view(row) for row in rows[: query.limit]]
        return JournalPage(occurrences=views, next=views[-1].id if len(rows) > query.limit else None)

    async def sheet(self, caller: Caller, wanted: JournalFilter) -> str:
        header = list(OccurrenceView.model_fields)

        def rows() -> Iterator[list[Cell]]:
            before = MAX_ID
            while page := self._database.query(*_select(wanted, before, ROWS_AT_ONCE)):
                before = page[-1][0]
                for row in page:
                    flat = fields_of(occurrence_of(row))
                    yield [_cell(flat[name]) for name in header]

        return await self._exports.run(lambda: write_sheet(header, rows()))

    async def report(self, caller: Caller, query: ReportQuery) -> list[FrequentFault]:
        where, arguments = _where(query)
        times = ", ".join(
            f"ROUND({how}(seconds_to_{step}), 3) AS {how}_{step}"
            for step in ("acknowledge", "clear")
            for how in ("AVG", "MAX")
        )
        rows = await self._store.query(
            "SELECT j.name, j.message, j.priority, j.since, counted.* FROM (SELECT MAX(id) AS newest,"
            f" COUNT(*) AS occurrences, SUM(raises) AS total, {times} FROM alarm_journal WHERE {where} GROUP BY name"
            " ORDER BY occurrences DESC, total DESC, name LIMIT %s) counted JOIN alarm_journal j ON j.id = newest"
            " ORDER BY occurrences DESC, total DESC, j.name",
            [*arguments, query.limit],
        )
        return [
            FrequentFault(
                **dict(
                    zip(
                        FrequentFault.model_fields,
                        (name, message, priority, count, int(raises), last.replace(tzinfo=UTC), *seconds),
                        strict=True,
                    )
                )
            )
            for name, message, priority, last, _, count, raises, *seconds in rows
        ]


def _select(wanted: JournalFilter, before: int, limit: int) -> tuple[str, list[object]]:
    where, arguments = _where(wanted)
    statement = f"SELECT {COLUMNS} FROM alarm_journal WHERE {where} AND id < %s ORDER BY id DESC LIMIT %s"
    return statement, [*arguments, before, limit]


def _where(wanted: JournalFilter) -> tuple[str, list[object]]:
    given = wanted.model_dump(include=set(JournalFilter.model_fields), exclude_none=True)
    conditions = (_CONDITIONS.get(name, f"`{name}` = %s") for name in given)
    return " AND ".join(conditions) or "TRUE", [str(one) if isinstance(one, str) else one for one in given.values()]


def _view(row: Row) -> OccurrenceView:
    return OccurrenceView(**fields_of(occurrence_of(row)))


def _cell(value: Any) -> Cell:
    if isinstance(value, datetime):
        return value.isoformat(timespec="milliseconds")
    return str(value).lower() if isinstance(value, bool) else None if value == "" else value
