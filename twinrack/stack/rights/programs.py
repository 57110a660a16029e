"""Who may read and change what is kept of programs."""

RIGHTS: dict[str, list[tuple[str, str]]] = {
    "logic": [("SELECT, UPDATE", "program_states"), ("SELECT, INSERT, DELETE", "program_figures")],
    "alarms": [("SELECT", "program_states")],
    "config-api": [
        ("SELECT, INSERT, UPDATE, DELETE", "program_states"),
        ("SELECT, INSERT, DELETE", "program_versions"),
        ("SELECT", "program_figures"),
    ],
}
