"""One open occurrence: what it is, what to do, and who has it."""

from functools import partial

from nicegui import ui

from twinrack.alarms.model import Occurrence, Origin, State
from twinrack.plant.sections.alarms import BUILT_IN, GENERAL

from ....models.access import Role
from ....operations.caller import Caller
from ...parts import box, button, confirm, dialog, pill, text
from ...visit import Visit
from .wording import joined

CARD_LOST = f"{BUILT_IN}.card_lost."
URGENT_UP_TO = 1
_STATES = {
    State.UNACKNOWLEDGED: ("notifications_active", "Active"),
    State.ACKNOWLEDGED: ("how_to_reg", "Acknowledged"),
    State.CLEARED_UNACKNOWLEDGED: ("history", "Cleared"),
}
_SHELF_TIMES = {"15 minutes": 900, "1 hour": 3600, "8 hours": 28_800, "1 day": 86_400, "1 week": 604_800}
# An acknowledged row may leave, and the second click of a double one would land on the next alarm.
_FIRST_CLICK = "(event) => event.detail < 2 && emit()"


def draw_occurrence(visit: Visit, one: Occurrence, stale: bool) -> ui.element:
    alarm, (icon, state) = one.alarm, _STATES[one.state]
    with box("alarm urgent" if alarm.priority <= URGENT_UP_TO else "alarm", "li") as row:
        with box("alarm-state"):
            ui.icon(icon)
            text(state, "", "b")
            text(f"Priority {alarm.priority}", "muted small", "span")
        with box("alarm-words"):
            with box("line"):
                text(alarm.message, "", "h3")
                _flags(one, stale)
            text(joined(visit.when(one.since), _place(one), _course(visit, one)), "muted small")
            if alarm.description:
                text(alarm.description, "alarm-description").props("tabindex=0" * ("\n" in alarm.description))
            if alarm.action:
                with box("alarm-action"):
                    text("What to do: ", "", "b")
                    text(alarm.action, "", "span")
            if one.acknowledged_by is not None:
                text(f"Acknowledged by {one.acknowledged_by}, {visit.when(one.acknowledged_at)}", "alarm-taker")
        if visit.may(Role.OPERATOR):
            with box("line alarm-buttons"):
                _buttons(visit, one)
    row.props.update({"data-state": one.state.value, "data-alarm": one.name, "data-stale": str(stale).lower()})
    return row


def _flags(one: Occurrence, stale: bool) -> None:
    if stale:
        pill("Stale: last known state", "warning", "cloud_off")
    if one.chattering:
        pill("Keeps coming and going", "plain", "swap_vert")
    if one.alarm.uncatalogued:
        pill("Not in the catalogue", "quiet")


def _place(one: Occurrence) -> str:
    levels = one.alarm.levels
    if one.alarm.origin is Origin.FOREIGN:
        return " / ".join(levels[:5])
    return joined(
        " / ".join(level for level in (levels.area, levels.zone) if level not in (GENERAL, BUILT_IN)), one.name
    )


def _course(visit: Visit, one: Occurrence) -> str:
    return joined(
        None if one.value is None else f"raised at the value {one.value:.6g}",
        f"{one.raises:,} times" if one.raises > 1 else None,
        f"cleared {visit.when(one.cleared_at)}" if one.cleared_at else None,
    )


def _buttons(visit: Visit, one: Occurrence) -> None:
    alarms, message = visit.ours.alarms, one.alarm.message

    async def acknowledge(caller: Caller) -> None:
        first = (await alarms.acknowledge(caller, one.name, one.id)).acknowledged_by
        if first != caller.username:
            visit.tell(f"{first} had already acknowledged it.", "info")

    if one.name.startswith(CARD_LOST) and one.active and visit.may(Role.ADMIN):
        title = f"Is the card of slot {one.name.removeprefix(CARD_LOST)} out on purpose?"
        consequence = "Its alarm ends, and the slot counts as empty until a card is plugged in."
        removal = partial(alarms.confirm_removal, name=one.name)
        button("Removed on purpose", partial(confirm, visit, title, consequence, "Confirm removal", removal))
    button("Shelve", partial(_shelve, visit, one)).props["aria-label"] = f"Shelve {message}"
    if one.acknowledged_by is None:
        taking = button("Acknowledge", icon="check", main=True)
        taking.on("click", lambda: visit.act(acknowledge), js_handler=_FIRST_CLICK)
        taking.props["aria-label"] = f"Acknowledge {message}"


def _shelve(visit: Visit, one: Occurrence) -> None:
    async def shelve(words: str) -> None:
        action = partial(visit.ours.alarms.shelve, name=one.name, seconds=_SHELF_TIMES[words])
        if await visit.act(action, f"Shelved for {words}."):
            asking.close()

    with dialog(f"Shelve {one.alarm.message}") as asking:
        text("It is still recorded, but leaves the list, makes no sound and tells nobody. For how long?", "", "p")
        with box("line"):
            for words in _SHELF_TIMES:
                button(words, partial(shelve, words))
