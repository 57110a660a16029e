"""The alarms that are active or wait to be acknowledged, newest first, and those on the shelf."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple
from urllib.parse import urlencode

from nicegui import ui

from twinrack.alarms.desk import BATCH_LIMIT
from twinrack.alarms.model import Occurrence

from ....models.access import Role
from ....models.alarms import Acknowledgements, ShelfView
from ...parts import box, button, confirm, empty, panel, text
from ...visit import SLOW, Visit
from .occurrence import draw_occurrence
from .paging import PAGE, Pager
from .wording import counted

REDRAW_PERIOD = 0.2
MOST_CHOICES = 200


class _Row(NamedTuple):
    occurrence: Occurrence
    stale: bool
    element: ui.element


def open_list(visit: Visit) -> None:
    _OpenList(visit)
    _shelf(visit)


class _OpenList:
    """A row is drawn again only when it has changed."""

    def __init__(self, visit: Visit) -> None:
        self._visit = visit
        self._rows: dict[int, _Row] = {}
        self._all: Sequence[Occurrence] | None = None
        self._chosen: list[Occurrence] = []
        with box("line alarm-filters"):
            self._area, self._zone = self._filter("area"), self._filter("zone")
            box("grow")
            self._take_all = button("Acknowledge all", self._acknowledge_all, "done_all")
            self._take_all.visible = False
        with box("stack"):
            self._nothing = box("stack")
            self._list = box("alarm-list", "ul")
            self._pager = Pager()
            visit.live(self._refresh, REDRAW_PERIOD)

    def _filter(self, level: str) -> ui.select:
        chosen = self._visit.query.get(level, "")
        select = ui.select({"": f"Every {level}"} | ({chosen: chosen} if chosen else {}), label=level.title())
        select.value = chosen
        return select.on_value_change(self._choose_again)

    def _choose_again(self) -> None:
        self._all, self._pager.first = None, 0
        query = {level: one.value for level, one in (("area", self._area), ("zone", self._zone)) if one.value}
        ui.navigate.history.replace(f"?{urlencode(query)}")

    def _refresh(self) -> None:
        listed = self._visit.ours.alarms.open
        if (newest := listed.newest_first()) is not self._all:
            self._choose(newest)
        page = self._pager.page_of(self._chosen)
        if page or self._rows:
            is_stale = listed.staleness()
            self._show([(one, is_stale(one)) for one in page])

    def _choose(self, newest: Sequence[Occurrence]) -> None:
        area, zone, site = self._area.value, self._zone.value, self._visit.plant.sections.site
        in_area = [one for one in newest if not area or one.alarm.levels.area == area]
        self._all, self._chosen = newest, [one for one in in_area if not zone or one.alarm.levels.zone == zone]
        _offer(self._area, {site.area} | {one.alarm.levels.area for one in newest})
        _offer(self._zone, {one.alarm.levels.zone for one in in_area})
        self._take_all.visible = self._visit.may(Role.OPERATOR) and bool(self._chosen)
        self._take_all.enabled = bool(self._unacknowledged())
        self._nothing.clear()
        if not self._chosen:
            with self._nothing, box("panel"):
                self._say_there_are_none(len(newest))

    def _say_there_are_none(self, elsewhere: int) -> None:
        if elsewhere:
            empty("filter_alt", "No alarms here", f"Choose every area and zone to see {counted(elsewhere, 'other')}.")
        else:
            step = "The cards, devices and services are watched with no set-up. To watch a tag, see the tab Defined."
            empty("notifications_none", "Nothing needs attention", step)

    def _show(self, page: list[tuple[Occurrence, bool]]) -> None:
        wanted = {one.id: (one, stale) for one, stale in page}
        for number in [number for number, row in self._rows.items() if row[:2] != wanted.get(number)]:
            self._rows.pop(number).element.delete()
        for place, (one, stale) in enumerate(page):
            if one.id not in self._rows:
                with self._list:
                    self._rows[one.id] = row = _Row(one, stale, draw_occurrence(self._visit, one, stale))
                row.element.move(target_index=place)

    def _unacknowledged(self) -> list[int]:
        return [one.id for one in self._chosen if one.acknowledged_by is None]

    def _acknowledge_all(self) -> None:
        if seen := self._unacknowledged()[:BATCH_LIMIT]:
            confirm(
                self._visit,
                f"Acknowledge {counted(len(seen), 'alarm')}?",
                "Others will see that you have them, and none is escalated. Any that come meanwhile stay new.",
                "Acknowledge them",
                partial(self._visit.ours.alarms.acknowledge_several, seen=Acknowledgements(occurrences=seen)),
            )


def _offer(select: ui.select, names: set[str]) -> None:
    assert isinstance(select.options, dict)
    offered = sorted({*sorted(names)[:MOST_CHOICES], select.value} - {""})
    options = {"": select.options[""]} | {name: name for name in offered}
    if options != select.options:
        select.set_options(options, value=select.value)


def _shelf(visit: Visit) -> None:
    shelves: list[ShelfView] = []

    async def load() -> None:
        shelves[:] = await visit.ours.alarms.shelves(visit.caller)

    def draw(shown: list[ShelfView]) -> None:
        if not shown:
            return
        more = f" These are the first {PAGE}." * (len(shown) > PAGE)
        with panel("Shelved", f"They come back by themselves when their time is up.{more}"), box("rows"):
            for one in shown[:PAGE]:
                with box():
                    with box("grow"):
                        text(one.name)
                        text(f"Shelved by {one.shelved_by} until {visit.when(one.until)}", "muted small")
                    if visit.may(Role.OPERATOR):
                        action = partial(visit.ours.alarms.unshelve, name=one.name)
                        back = button("Bring back", partial(visit.act, action, "It is off the shelf."))
                        back.props["aria-label"] = f"Bring back {one.name}"

    with box("stack"):
        visit.live(load, SLOW)
        visit.redraw(lambda: shelves[: PAGE + 1], draw).classes("stack")
