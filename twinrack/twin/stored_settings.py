"""What users have set: card types, and the settings of cards and points."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from twinrack.cards.catalogue import CardType
from twinrack.points import Area, Kind, Module, Point
from twinrack.twin.database import Database
from twinrack.twin.watch import Watch


class Visibility(StrEnum):
    VISIBLE = "visible"
    HIDDEN = "hidden"


class VisibilityMode(StrEnum):
    CHANGES = "changes"
    PERIODICALLY = "periodically"


@dataclass(frozen=True, slots=True)
class PointSettings:
    visibility: Visibility = Visibility.VISIBLE
    visibility_mode: VisibilityMode = VisibilityMode.CHANGES
    refresh_rate: int = 1000
    safe_value: int = 0

    @property
    def hidden(self) -> bool:
        return self.visibility is Visibility.HIDDEN


DEFAULT_POINT = PointSettings()
AT_DEFAULTS = " AND ".join(f"{column} = DEFAULT({column})" for column in PointSettings.__slots__)
"""The SQL condition for a row of `point_settings` that holds nothing worth keeping."""


@dataclass(frozen=True, slots=True)
class ModuleSettings:
    """What is kept for one slot and one card type together."""

    watchdog_ms: int = 5000
    """0 holds the last values."""
    master_timeout_ms: int = 0
    """0 does not watch the remote master."""
    points: Mapping[tuple[Kind, int], PointSettings] = field(default_factory=dict)
    """Those that differ from the defaults, by kind and the card's own address."""

    def point(self, kind: Kind, card_address: int) -> PointSettings:
        return self.points.get((kind, card_address), DEFAULT_POINT)


DEFAULT_MODULE = ModuleSettings()


@dataclass(frozen=True)
class StoredSettings:
    revision: int = 0
    card_types: Mapping[int, CardType] = field(default_factory=dict)
    modules: Mapping[tuple[int, int], ModuleSettings] = field(default_factory=dict)

    def card_type(self, id_type: int) -> CardType:
        return self.card_types.get(id_type) or CardType.unknown(id_type)

    def of_slot(self, number: int, id_type: int) -> ModuleSettings:
        return self.modules.get((number, id_type), DEFAULT_MODULE)

    def of_module(self, module: Module) -> ModuleSettings:
        return self.of_slot(module.number, module.id_type)

    def of_point(self, module: Module, area: Area, point: Point) -> PointSettings:
        return self.of_module(module).point(area.kind, point.card_address)


def watch_settings(database: Database) -> Watch[StoredSettings]:
    return Watch(database, "settings", _load)


def _load(database: Database, revision: int) -> StoredSettings:
    return StoredSettings(revision, _load_card_types(database), _load_modules(database))


def _load_card_types(database: Database) -> dict[int, CardType]:
    writable: dict[int, dict[tuple[Kind, int], bool]] = defaultdict(dict)
    for id_type, kind, address, permission in database.query(
        "SELECT id_type, type_value, address, permissions_rw FROM permission_map"
    ):
        writable[id_type][Kind(kind), address] = permission == "readwrite"
    return {
        id_type: CardType(
            id_type,
            name,
            writable[id_type],
            {kind: at for kind, at in zip(Kind, safe_at, strict=True) if at is not None},
            bool(built_in),
        )
        for id_type, name, built_in, *safe_at in database.query(
            "SELECT id_type, name, built_in, safe_bits_at, safe_halfs_at FROM card_types"
        )
    }


def _load_modules(database: Database) -> dict[tuple[int, int], ModuleSettings]:
    points: dict[tuple[int, int], dict[tuple[Kind, int], PointSettings]] = defaultdict(dict)
    for number, id_type, kind, address, visibility, mode, rate, safe in database.query(
        "SELECT module, id_type, type_value, address, visibility, visibility_mode, refresh_rate, safe_value"
        f" FROM point_settings WHERE NOT ({AT_DEFAULTS})"
    ):
        points[number, id_type][Kind(kind), address] = PointSettings(
            Visibility(visibility), VisibilityMode(mode), rate, safe
        )
    modules = {key: ModuleSettings(points=held) for key, held in points.items()}
    for number, id_type, watchdog_ms, master_timeout_ms in database.query(
        "SELECT module, id_type, watchdog_ms, master_timeout_ms FROM module_settings"
    ):
        modules[number, id_type] = ModuleSettings(watchdog_ms, master_timeout_ms, points[number, id_type])
    return modules
