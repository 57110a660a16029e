"""How fast faults are recorded and published."""
