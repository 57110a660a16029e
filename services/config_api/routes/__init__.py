"""The REST routes. Each hands its request to one operation."""
