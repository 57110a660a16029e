"""A program's code, and its earlier versions. Nothing reaches the controller until Save is pressed."""

import json
import re
from functools import partial

from nicegui import ui
from nicegui.events import GenericEventArguments
from pydantic import ValidationError

from twinrack.errors import TwinrackError
from twinrack.plant.faults import Invalid
from twinrack.plant.sections.programs import Program

from ....models.access import Role
from ....models.programs import ProgramState, ProgramView, VersionSummary
from ....operations.caller import Caller
from ...parts import box, button, dialog, panel, pill, set_prop, text
from ...sign_in import sentence
from ...visit import Visit, cause_of
from .listing import change_entry
from .programs import TRUSTED

HINT = (
    "Saving checks the syntax, then runs the new code in place of the old, also if that has failed."
    " A program that someone has stopped stays stopped. Esc, then Tab, leaves the editor."
)
OVERTAKEN = "Another version has been saved since you began. Saving replaces it, and it stays among the versions."


class Editor:
    def __init__(self, visit: Visit, program: ProgramView) -> None:
        self._visit, self._name = visit, program.name
        self._saved = _as_edited(program.source)
        self._blamed: int | None = None
        self._may_save = visit.may(Role.ADMIN)
        with panel("Code") as actions:
            self._problem = text("", "notice notice-alarm").props("role=alert")
            self._warning = text("", "notice notice-warning").props("role=status")
            self._code = code_view(self._saved, self._name if self._may_save else None)
            text(f"{HINT} {TRUSTED}" if self._may_save else "Only an admin can change it.", "hint")
        with actions:
            self._unsaved = pill("Not saved", "warning", "edit").props("data-unsaved")
            self._discard = button("Discard", lambda: self._put(self._saved))
            button("Versions", self._list_versions, "history")
            if self._may_save:
                # What is saved is the text that the browser shows, not our copy, which is pieced together from edits.
                self._saving = button("Save", None, "save", main=True).on(
                    "click", self._save, js_handler=f"() => emit(twinrack.codeOf({self._code.id}))"
                )
        self._code.on_value_change(self._show_edits)
        self._show_edits()

    def follow(self, program: ProgramView) -> None:
        """Unsaved edits are never replaced."""
        if (source := _as_edited(program.source)) != self._saved:
            edited, self._saved = self._code.value not in (self._saved, source), source
            if edited and not self._saving.props.get("loading"):
                self._warning.text = OVERTAKEN
            elif not edited:
                self._code.value = source
            self._show_edits()
        line = program.line if program.state is ProgramState.FAILED and self._code.value == source else None
        if line != self._blamed:
            self._blamed = line
            if not self._problem.text:
                self._mark(line)

    def _show_edits(self) -> None:
        self._unsaved.visible = self._discard.visible = self._code.value != self._saved

    def _put(self, source: str) -> None:
        self._code.value, self._problem.text, self._warning.text = _as_edited(source), "", ""
        self._mark(None)

    def _mark(self, line: int | None) -> None:
        if line and line <= (self._code.value or "").count("\n") + 1:
            self._code.decorations = [{"kind": "line", "line": line, "class": "blamed"}]
        elif self._code.decorations:
            self._code.decorations = []

    async def _save(self, click: GenericEventArguments) -> None:
        visit, name, source = self._visit, self._name, click.args

        async def save(caller: Caller) -> list[str]:
            Program(source=source)
            applied = await change_entry(visit, caller, "programs", name, lambda now: now | {"source": source})
            return [sentence(warning.cause) for warning in applied.warnings if warning.name == name]

        if self._saving.props.get("loading"):
            return
        set_prop(self._saving, "loading", True)
        try:
            warnings = await visit.attempt(save)
        except (TwinrackError, ValidationError) as error:
            cause = error.faults[0].cause if isinstance(error, Invalid) else cause_of(error)
            self._problem.text = f"Nothing was saved. {sentence(cause)}"
            self._mark(int(found[1]) if (found := re.match(r"line (\d+)", cause)) else None)
            if self._code.decorations:
                self._code.reveal_line(self._code.decorations[0]["line"])
        else:
            self._saved, self._problem.text, self._warning.text = source, "", "\n".join(warnings[:5])
            self._mark(None)
            self._show_edits()
            visit.tell("Saved.")
        finally:
            set_prop(self._saving, "loading", None)

    async def _list_versions(self) -> None:
        async def show(caller: Caller) -> None:
            versions = await self._visit.ours.programs.versions(caller, self._name)
            with dialog(f"Versions of {self._name}") as listing, box("rows"):
                for version in versions:
                    with box():
                        text(f"Version {version.version}", "setting-name")
                        by = f" by {version.saved_by}" if version.saved_by else ""
                        text(self._visit.when(version.saved) + by, "grow")
                        if version is versions[0]:
                            pill("Current", "quiet")
                        view = button("View", partial(self._visit.act, partial(self._view, listing, version)))
                        view.props["aria-label"] = f"View version {version.version}"

        await self._visit.act(show)

    async def _view(self, listing: ui.dialog, version: VersionSummary, caller: Caller) -> None:
        def take() -> None:
            self._put(old.source)
            viewing.close()
            listing.close()

        old = await self._visit.ours.programs.version(caller, self._name, version.version)
        with dialog(f"{self._name}, version {old.version}", wide=True) as viewing:
            text(f"Saved {self._visit.when(old.saved)}, with a period of {old.period_ms:,} ms.", "muted")
            code_view(_as_edited(old.source), None)
            if self._may_save:
                with box("dialog-foot"):
                    button("Put in the editor", take, main=True)


def code_view(source: str, draft: str | None) -> ui.codemirror:
    """It can be edited if it is given the name under which the browser keeps unsaved edits through a reload."""
    code = ui.codemirror(source, language="Python").classes("code")
    code.enabled = draft is not None
    ui.run_javascript(f"twinrack.adoptEditor({code.id}, {json.dumps(draft)})")
    return code


def _as_edited(source: str) -> str:
    """The editor knows one kind of line break."""
    return re.sub(r"\r\n?", "\n", source)
