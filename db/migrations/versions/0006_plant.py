"""Field devices, tags and the other sections. Each `definition` is its entry of the plant file, as JSON."""

from twinrack.twin.migrating import run

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    run(
        # Raised once by whoever changes these tables. A trigger would raise it for each of 10,000 rows.
        "INSERT IGNORE INTO revisions VALUES ('plant', 1)",
        """CREATE TABLE IF NOT EXISTS devices (
            module TINYINT UNSIGNED PRIMARY KEY,
            name VARCHAR(64) COLLATE utf8mb4_bin NOT NULL UNIQUE,
            definition TEXT NOT NULL
        ) ENGINE=InnoDB""",
        """CREATE TABLE IF NOT EXISTS tags (
            id INT PRIMARY KEY,
            name VARCHAR(128) COLLATE utf8mb4_bin NOT NULL UNIQUE,
            definition TEXT NOT NULL
        ) ENGINE=InnoDB""",
        """CREATE TABLE IF NOT EXISTS plant_entries (
            section VARCHAR(32),
            position INT,
            definition MEDIUMTEXT NOT NULL,
            PRIMARY KEY (section, position)
        ) ENGINE=InnoDB""",
        """CREATE TABLE IF NOT EXISTS allocations (
            name VARCHAR(64) PRIMARY KEY COMMENT 'Such as tag_id, or 16/coils',
            given MEDIUMTEXT NOT NULL COMMENT 'The runs of numbers that have ever been given out, as JSON'
        ) ENGINE=InnoDB""",
        """CREATE TABLE IF NOT EXISTS plant_secrets (
            name VARCHAR(64) COLLATE utf8mb4_bin PRIMARY KEY,
            value TEXT NOT NULL
        ) ENGINE=InnoDB""",
    )
