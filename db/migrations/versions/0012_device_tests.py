"""Tests of a device's connection, which config-api asks for and field-gateway makes."""

from twinrack.twin.migrating import run

revision = "0012"
down_revision = "0011"


def upgrade() -> None:
    run(
        "INSERT IGNORE INTO revisions VALUES ('device_tests', 1)",
        """CREATE TABLE IF NOT EXISTS device_tests (
            id BIGINT PRIMARY KEY,
            deadline DOUBLE NOT NULL COMMENT 'On the monotonic clock',
            request VARBINARY(30000) NOT NULL COMMENT 'As JSON',
            answer VARBINARY(10000) COMMENT 'As JSON'
        ) ENGINE=MEMORY""",
    )
