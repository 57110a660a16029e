"""History. `twinrack.history.blocks` says what a block is. Times are microseconds since 1970 UTC."""

from twinrack.twin.migrating import run

revision = "0009"
down_revision = "0008"


def _time(microseconds: str) -> str:
    return f"CAST('1970-01-01' AS DATETIME(6)) + INTERVAL ({microseconds}) MICROSECOND"


def upgrade() -> None:
    run(
        # Narrow, and apart from the samples, so that a chart of a year reads few pages.
        """CREATE TABLE IF NOT EXISTS history_blocks (
            tag_id INT COMMENT '0 for a batch, which holds many tags',
            first_at BIGINT,
            id BIGINT,
            last_at BIGINT NOT NULL,
            count INT NOT NULL,
            summary VARCHAR(255) CHARACTER SET ascii,
            PRIMARY KEY (tag_id, first_at, id)
        ) ENGINE=InnoDB STATS_PERSISTENT=0""",
        # Written at one end and deleted at the other, whatever the clock does.
        """CREATE TABLE IF NOT EXISTS history_data (
            id BIGINT PRIMARY KEY,
            tag_id INT NOT NULL,
            first_at BIGINT NOT NULL,
            last_at BIGINT NOT NULL,
            last_batch BIGINT NOT NULL COMMENT 'The id of the last batch that it was made from',
            running_time DOUBLE NOT NULL COMMENT 'That of history_state when it was written',
            quarters VARBINARY(2000) NOT NULL COMMENT 'Summaries for charts, or empty',
            samples MEDIUMBLOB NOT NULL COMMENT 'JSON, as COMPRESS() packs it'
        ) ENGINE=InnoDB STATS_PERSISTENT=0""",
        """CREATE TABLE IF NOT EXISTS history_state (
            id TINYINT PRIMARY KEY,
            last_id BIGINT NOT NULL DEFAULT 0,
            last_write BIGINT NOT NULL DEFAULT 0 COMMENT 'Tells whether a commit that was not confirmed took place',
            bytes BIGINT NOT NULL DEFAULT 0,
            running_time DOUBLE NOT NULL DEFAULT 0 COMMENT 'The seconds that the historian has run, by which rows age',
            deleted_to BIGINT NOT NULL DEFAULT 0 COMMENT 'The last id that retention took',
            complete_to BIGINT NOT NULL DEFAULT 0
        ) ENGINE=InnoDB""",
        "INSERT IGNORE INTO history_state (id) VALUES (1)",
        """CREATE TABLE IF NOT EXISTS history_recorded (
            tag_id INT PRIMARY KEY COMMENT 'A tag that has a gap from complete_to on, if the historian stops'
        ) ENGINE=InnoDB""",
        """CREATE TABLE IF NOT EXISTS history_pulse (
            id TINYINT PRIMARY KEY,
            complete_to BIGINT NOT NULL,
            live_until DOUBLE NOT NULL COMMENT 'On the monotonic clock'
        ) ENGINE=MEMORY""",
        """CREATE TABLE IF NOT EXISTS history_identity (
            kind VARCHAR(16) PRIMARY KEY COMMENT 'A backup keeps the controller, and a restore makes another store',
            value CHAR(16) NOT NULL
        ) ENGINE=InnoDB""",
        """INSERT IGNORE INTO history_identity
            VALUES ('controller', LOWER(HEX(RANDOM_BYTES(8)))), ('store', LOWER(HEX(RANDOM_BYTES(8))))""",
        # No UNION of blocks and batches, which would go through a temporary table on disk.
        f"""CREATE OR REPLACE ALGORITHM=MERGE VIEW history AS
        SELECT t.name AS tag, {_time("b.first_at + s.later")} AS timestamp,
            CASE WHEN s.json = 'true' THEN 1 WHEN s.json = 'false' THEN 0
                WHEN JSON_TYPE(s.json) IN ('INTEGER', 'DOUBLE') THEN CAST(s.json AS DOUBLE) END AS value,
            IF(s.gap IS NULL, JSON_UNQUOTE(s.json), NULL) AS text,
            IFNULL(s.gap, 'good') AS quality,
            {_time("b.first_at")} AS block_start, {_time("b.last_at")} AS block_end
        FROM tags t
        STRAIGHT_JOIN JSON_TABLE('[1, 0]', '$[*]' COLUMNS (own INT PATH '$')) part
        STRAIGHT_JOIN history_blocks b ON b.tag_id = t.id * part.own
        STRAIGHT_JOIN history_data d ON d.id = b.id
        STRAIGHT_JOIN JSON_TABLE(
            JSON_QUERY(CONVERT(UNCOMPRESS(d.samples) USING utf8mb4), IF(part.own, '$', CONCAT('$."', t.id, '"'))),
            '$[*]' COLUMNS (later BIGINT PATH '$[0]', json JSON PATH '$[1]', gap VARCHAR(5) PATH '$[1].gap')) s""",
        f"""CREATE OR REPLACE ALGORITHM=MERGE VIEW history_summaries AS
        SELECT t.name AS tag, {_time("b.first_at")} AS block_start, {_time("b.last_at")} AS block_end, b.count,
            CAST(JSON_VALUE(b.summary, '$[1]') AS DOUBLE) AS minimum,
            CAST(JSON_VALUE(b.summary, '$[3]') AS DOUBLE) AS maximum,
            CAST(JSON_VALUE(b.summary, '$[7]') AS DOUBLE) AS mean,
            IFNULL(JSON_VALUE(b.summary, '$[6].gap'), 'good') AS last_quality
        FROM tags t STRAIGHT_JOIN history_blocks b ON b.tag_id = t.id""",
    )
