"""The Alembic migrations that define the twin."""
