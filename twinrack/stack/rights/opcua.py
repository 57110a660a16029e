"""Rights for OPC UA's sign-ins and certificates."""

RIGHTS: dict[str, list[tuple[str, str]]] = {
    "opcua-server": [("SELECT", "users opcua_certificates"), ("EXECUTE", "reject_certificate")],
    "config-api": [("SELECT, UPDATE (trusted), DELETE", "opcua_certificates")],
}
"""For each service: rights, and the tables or procedures that they are on, between spaces."""
