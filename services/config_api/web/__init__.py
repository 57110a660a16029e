"""Serving HTTP: connections, limits and error documents."""
