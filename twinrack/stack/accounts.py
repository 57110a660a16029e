"""The database accounts, each with only the rights that it needs."""

from collections.abc import Iterator, Mapping

from twinrack.stack.rights import alarms, history, logic, opcua, programs
from twinrack.twin.database import DATABASE, account_of, literal

INTEGRATOR = "integrator"
Rights = list[tuple[str, str]]


def _each(rights: str, tables: str) -> Rights:
    return [(rights, table) for table in tables.split()]


_SERVICE = [
    *_each("INSERT, DELETE", "heartbeats"),
    *_each("SELECT", "revisions card_types permission_map module_settings point_settings"),
    *_each("EXECUTE", "log_event end_outside_transactions"),
    ("SELECT, INSERT, DELETE", "clock_set"),
]
_FACE = [
    *_SERVICE,
    *_each("SELECT", "owners live_modules rtmirror outcomes"),
    *_each("SELECT, INSERT, DELETE", "commands"),
    *_each("SELECT, INSERT, UPDATE", "leases"),
    *_each("EXECUTE", "await_generation"),
]
_OWNER = [
    *_SERVICE,
    *_each("SELECT, INSERT, UPDATE, DELETE", "rtmirror"),
    *_each("SELECT, INSERT, DELETE", "live_modules outcomes"),
    *_each("SELECT, DELETE", "owners commands leases"),
    *_each("EXECUTE", "end_generation"),
]
_PLANT = _each("SELECT", "devices tags plant_entries")
SERVICE_RIGHTS: Mapping[str, Rights] = {
    "io-core": [*_OWNER, ("SELECT, UPDATE", "connected_modules"), ("INSERT, DELETE", "point_settings")],
    "field-gateway": [*_OWNER, ("UPDATE", "live_modules"), *_PLANT, ("SELECT", "plant_secrets")],
    "modbus-server": _FACE,
    "mqtt-bridge": [*_FACE, *_PLANT],
    "opcua-server": [*_FACE, *_PLANT],
    "alarms": [*_FACE, *_PLANT],
    "historian": [*_FACE, *_PLANT],
    "logic": [*_FACE, *_OWNER, *_PLANT],
    "config-api": [
        *_FACE,
        *_each("SELECT", "heartbeats events connected_modules"),
        *_each("SELECT, INSERT, UPDATE, DELETE", "card_types permission_map module_settings point_settings"),
        *_each("SELECT, INSERT, UPDATE, DELETE", "users tokens devices tags plant_entries allocations"),
        ("SELECT (name), INSERT, DELETE", "plant_secrets"),
        ("UPDATE", "revisions"),
    ],
}
_INTEGRATOR_RIGHTS = [
    *_each("SELECT", "rtmirror live_points connected_modules configuration card_types permission_map events"),
    ("UPDATE (required_value)", "rtmirror"),
    ("SELECT, UPDATE (visibility, visibility_mode, refresh_rate)", "visibility_config"),
]
# A statement locks a MEMORY table for as long as it runs, and the services must always find a free connection.
_INTEGRATOR_LIMITS = "WITH MAX_STATEMENT_TIME 0.5 MAX_USER_CONNECTIONS 40"
for _part in (opcua, alarms, history, logic, programs):
    for _service, _pairs in _part.RIGHTS.items():
        for _pair in _pairs:
            (_INTEGRATOR_RIGHTS if _service == INTEGRATOR else SERVICE_RIGHTS[_service]).extend(_each(*_pair))


def account_statements(service_passwords: Mapping[str, str], integrator_password: str) -> Iterator[str]:
    for service, rights in SERVICE_RIGHTS.items():
        yield from _account(account_of(service), service_passwords[service], rights, "")
    yield from _account(INTEGRATOR, integrator_password, _INTEGRATOR_RIGHTS, _INTEGRATOR_LIMITS)


def _account(name: str, password: str, rights: Rights, limits: str) -> Iterator[str]:
    yield f"CREATE OR REPLACE USER {name}@'%' IDENTIFIED BY {literal(password)} {limits}"
    for allowed, target in rights:
        yield f"GRANT {allowed} ON {'PROCEDURE ' if allowed == 'EXECUTE' else ''}{DATABASE}.{target} TO {name}@'%'"
