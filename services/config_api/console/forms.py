"""Forms, made from the models that the plant file and the routes use too. So the checks exist once."""

from collections.abc import Awaitable, Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from nicegui import ui
from pydantic import TypeAdapter, ValidationError

from twinrack.errors import TwinrackError
from twinrack.plant.faults import Invalid

from ..models.plant import Applied
from ..operations.caller import Caller
from .form_fields import Choices, Field, Schema, field_for, label_of, resolved
from .parts import box, button, dialog, set_prop, text
from .sign_in import sentence
from .visit import Visit, cause_of

Given = dict[str, Any]
Saving = Callable[[Caller, Given], Awaitable[object]]


@dataclass(frozen=True)
class Layout:
    first: Collection[str] | None = None
    """The fields that show at once, in this order. The others are under "More settings". None shows all."""
    fixed: Collection[str] = ()
    """Shown, but not to be changed, such as the name of an entry that exists."""
    left_out: Collection[str] = ()
    """Not shown. They keep what they were given."""
    choices: Mapping[str, Choices] = field(default_factory=dict)
    """What to suggest for a field, such as the names of tags."""
    labels: Mapping[str, str] = field(default_factory=dict)
    controls: Mapping[str, Callable[[str, Any], Field]] = field(default_factory=dict)
    """In place of the usual control of a field. Each is given the label and the value."""


class Form:
    """The model may be a union with a discriminator, whose value then chooses the fields."""

    def __init__(self, model: Any, given: Mapping[str, Any], layout: Layout | None = None) -> None:
        self._root = _schema(model)
        self._layout = layout or Layout()
        self._given = dict(given)
        self._fields: dict[str, Field] = {}
        self._problem = text("", "notice notice-alarm form-problem").props("role=alert")
        self._holder = box("stack")
        self._draw()

    def values(self) -> Given:
        kept = {name: value for name, value in self._given.items() if name in self._layout.left_out}
        return kept | {name: value for name, one in self._fields.items() if (value := one.read()) is not None}

    async def submit(self, visit: Visit, save: Saving) -> bool:
        """Each fault is shown at its field."""
        self._show([])
        try:
            result = await visit.attempt(lambda caller: save(caller, self.values()))
        except Invalid as error:
            own = self.values().get("name")
            self._show([(f.field, f.cause) if f.name in (None, "", own) else ("", str(f)) for f in error.faults])
        except ValidationError as error:
            self._show([(".".join(map(str, f["loc"])), f["msg"].removeprefix("Value error, ")) for f in error.errors()])
        except TwinrackError as error:
            self._show([("", cause_of(error))])
        else:
            for warning in result.warnings[:3] if isinstance(result, Applied) else ():
                visit.tell(sentence(warning.cause), "warning")
            return True
        return False

    def _draw(self) -> None:
        layout, (schema, chooser) = self._layout, self._variant()
        properties = {name: one for name, one in schema["properties"].items() if name not in layout.left_out}
        needed = [name for name in properties if name in schema.get("required", ())]
        first = list(properties) if layout.first is None else [name for name in layout.first if name in properties]
        first = list(dict.fromkeys(first + needed))
        if chooser:
            properties[chooser] = {"enum": list(self._root["discriminator"]["mapping"])}
        self._fields = {}
        self._holder.clear()
        with self._holder:
            self._add(first, properties)
            if rest := [name for name in properties if name not in first]:
                with ui.expansion("More settings").props("dense dense-toggle").classes("more") as self._more:
                    self._add(rest, properties)
        if chooser and isinstance(select := self._fields[chooser].element, ui.select):
            select.on_value_change(self._choose_again)

    def _add(self, names: list[str], properties: Schema) -> None:
        layout = self._layout
        with box("fields"):
            for name in names:
                label, given = layout.labels.get(name) or label_of(name), self._given.get(name)
                if control := layout.controls.get(name):
                    made = control(label, given)
                else:
                    made = field_for(label, properties[name], self._root, given, layout.choices.get(name))
                self._fields[name] = made
                made.element.props("readonly" if name in layout.fixed else "")

    def _variant(self) -> tuple[Schema, str | None]:
        if "discriminator" not in self._root:
            return self._root, None
        chooser, variants = self._root["discriminator"]["propertyName"], self._root["discriminator"]["mapping"]
        if self._given.get(chooser) not in variants:
            self._given[chooser] = next(iter(variants))
        return resolved({"$ref": variants[self._given[chooser]]}, self._root), chooser

    def _choose_again(self) -> None:
        self._given = self.values()
        self._draw()

    def _show(self, faults: list[tuple[str, str]]) -> None:
        if self._holder.is_deleted:
            return
        at_fields: dict[str, str] = {}
        others = []
        for path, cause in faults:
            name = next((step for step in path.split(".") if step in self._fields), "")
            if name and isinstance(self._fields[name].element, ui.input | ui.select):
                at_fields.setdefault(name, sentence(cause))
                if self._layout.first is not None and name not in self._layout.first and hasattr(self, "_more"):
                    self._more.open()
            else:
                others.append(f"{label_of(name)}: {cause}" if name else sentence(cause))
        for name, one in self._fields.items():
            if isinstance(one.element, ui.input | ui.select):
                set_prop(one.element, "error", name in at_fields or None)
                set_prop(one.element, "error-message", at_fields.get(name))
        self._problem.text = "\n".join(others[:5]) or ("Nothing was saved: see the marked fields." if faults else "")
        if faults:
            ui.run_javascript(f"getHtmlElement({self._problem.id}).scrollIntoView({{block: 'nearest'}})")


def edit(
    visit: Visit,
    title: str,
    model: Any,
    given: Mapping[str, Any],
    save: Saving,
    layout: Layout | None = None,
    *,
    note: str = "",
    extra: Callable[[Form], object] | None = None,
) -> None:
    """A dialog with a form, which closes once it is saved. `extra` adds buttons beside "Save"."""

    async def submit() -> None:
        if not saving.props.get("loading"):
            set_prop(saving, "loading", True)
            saved = await form.submit(visit, save)
            if saved:
                visit.tell("Saved.")
            if not editing.is_deleted:
                editing.close() if saved else set_prop(saving, "loading", None)

    with dialog(title) as editing, box("stack", "form").on("submit.prevent", submit, args=[]):
        if note:
            text(note, "muted")
        form = Form(model, given, layout)
        with box("dialog-foot"):
            if extra:
                extra(form)
            button("Cancel", editing.close)
            saving = button("Save", main=True).props("type=submit")


@cache
def _schema(model: Any) -> Schema:
    return TypeAdapter(model).json_schema()
