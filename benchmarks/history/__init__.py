"""The benchmark of history."""
