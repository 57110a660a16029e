"""Who may record history, and who may read it."""

_READ = ("SELECT", "history_blocks history_data history_state history_pulse")

RIGHTS: dict[str, list[tuple[str, str]]] = {
    "historian": [
        ("SELECT, INSERT, DELETE", "history_blocks history_data history_recorded history_pulse"),
        ("SELECT, UPDATE", "history_state"),
        ("SELECT", "history_identity plant_secrets"),
    ],
    "config-api": [_READ],
    "opcua-server": [_READ],
    "integrator": [("SELECT", "history history_summaries")],
}
"""For each service: rights, and the tables or procedures that they are on, between spaces."""
