"""Programs: whether each may run, its earlier versions, and its live figures. Their sources are plant entries."""

from twinrack.twin.migrating import count_revisions, run

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    run(
        "INSERT IGNORE INTO revisions VALUES ('programs', 1)",
        """CREATE TABLE IF NOT EXISTS program_states (
            name VARCHAR(128) COLLATE utf8mb4_bin PRIMARY KEY,
            state ENUM('started', 'stopped', 'failed') NOT NULL,
            run BIGINT NOT NULL COMMENT 'New at each start and each new source, so that an old failure stops neither',
            since DATETIME(3) NOT NULL,
            error VARCHAR(1000),
            line INT,
            traceback TEXT,
            output TEXT COMMENT 'What it had printed when it failed'
        ) ENGINE=InnoDB""",
        """CREATE TABLE IF NOT EXISTS program_versions (
            name VARCHAR(128) COLLATE utf8mb4_bin,
            version INT,
            saved DATETIME(3) NOT NULL,
            saved_by VARCHAR(64),
            period_ms INT NOT NULL,
            source MEDIUMTEXT NOT NULL,
            PRIMARY KEY (name, version)
        ) ENGINE=InnoDB""",
        """CREATE TABLE IF NOT EXISTS program_figures (
            name VARCHAR(128) COLLATE utf8mb4_bin PRIMARY KEY,
            run BIGINT NOT NULL,
            beat DOUBLE NOT NULL COMMENT 'On the monotonic clock',
            figures VARCHAR(8000) NOT NULL COMMENT 'As JSON',
            output VARCHAR(4000) NOT NULL
        ) ENGINE=MEMORY""",
    )
    count_revisions("program_states", "programs")
