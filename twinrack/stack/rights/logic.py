"""Rights for memory tags, rules and manual mode."""

RIGHTS: dict[str, list[tuple[str, str]]] = {
    "logic": [
        ("UPDATE", "live_modules"),
        ("SELECT, INSERT, DELETE", "retained_values rule_states"),
        ("SELECT, DELETE", "manual_outputs"),
    ],
    "config-api": [("SELECT", "rule_states"), ("SELECT, INSERT, DELETE", "manual_outputs")],
}
"""For each service: rights, and the tables or procedures that they are on, between spaces."""
