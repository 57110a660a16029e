"""Retained values, outputs in manual, and the state of each rule."""

from twinrack.twin.migrating import run

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    run(
        "INSERT IGNORE INTO revisions VALUES ('manual', 1)",
        """CREATE TABLE IF NOT EXISTS retained_values (
            tag_id INT PRIMARY KEY,
            value TEXT NOT NULL COMMENT 'As JSON, in engineering units'
        ) ENGINE=InnoDB""",
        """CREATE TABLE IF NOT EXISTS manual_outputs (
            tag_id INT PRIMARY KEY,
            actor VARCHAR(128) NOT NULL,
            since DATETIME(6) NOT NULL
        ) ENGINE=InnoDB""",
        """CREATE TABLE IF NOT EXISTS rule_states (
            name VARCHAR(128) COLLATE utf8mb4_bin PRIMARY KEY,
            state VARCHAR(16) CHARACTER SET ascii NOT NULL,
            problem VARCHAR(300)
        ) ENGINE=MEMORY MAX_ROWS=1000""",
    )
