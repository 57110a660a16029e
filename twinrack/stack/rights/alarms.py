"""Only the alarms service writes the journal. The others ask it."""

_ASKING = [("SELECT", "alarm_journal"), ("SELECT, INSERT, DELETE", "alarm_requests"), ("EXECUTE", "await_alarms")]

RIGHTS: dict[str, list[tuple[str, str]]] = {
    "alarms": [
        ("SELECT, INSERT, DELETE", "alarm_journal alarm_shelves alarm_notices alarm_feed alarm_bits expected_cards"),
        ("SELECT, UPDATE, DELETE", "alarm_requests"),
        ("SELECT", "heartbeats events plant_secrets"),
    ],
    "config-api": [*_ASKING, ("SELECT", "alarm_shelves")],
    "mqtt-bridge": _ASKING,
    "integrator": [("SELECT", "alarm_journal")],
}
"""For each service: rights, and the tables or procedures that they are on, between spaces."""
