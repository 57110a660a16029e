"""The event log, the revision counters, the clock, and the way past an outsider's open transaction."""

from twinrack.twin.migrating import run

revision = "0001"
down_revision = None


def upgrade() -> None:
    run(
        """CREATE TABLE IF NOT EXISTS revisions (
            name VARCHAR(16) PRIMARY KEY,
            revision BIGINT NOT NULL
        ) ENGINE=InnoDB""",
        "INSERT IGNORE INTO revisions VALUES ('settings', 1), ('access', 1)",
        """CREATE TABLE IF NOT EXISTS events (
            id BIGINT PRIMARY KEY AUTO_INCREMENT,
            timestamp DATETIME(6) NOT NULL,
            severity ENUM('info', 'warning', 'error') NOT NULL,
            kind VARCHAR(32) NOT NULL,
            module TINYINT UNSIGNED,
            message VARCHAR(500) NOT NULL,
            actor VARCHAR(100)
        ) ENGINE=InnoDB""",
        """CREATE TABLE IF NOT EXISTS clock_set (
            id TINYINT PRIMARY KEY,
            boot CHAR(36) NOT NULL COMMENT 'The boot of the host in which the clock was last found to be right',
            trust ENUM('synchronised', 'confirmed') NOT NULL
        ) ENGINE=InnoDB""",
        # The oldest go by id, not by age, as the clock jumps.
        """CREATE OR REPLACE PROCEDURE log_event(
            at DATETIME(6), level TEXT, what TEXT, number INT, words TEXT, who TEXT
        ) BEGIN
            INSERT INTO events (timestamp, severity, kind, module, message, actor)
            VALUES (at, level, what, number, LEFT(words, 500), LEFT(who, 100));
            DELETE FROM events WHERE id <= CAST(LAST_INSERT_ID() AS SIGNED) - 10000;
        END""",
        # At SERIALIZABLE even a SELECT keeps its locks until the transaction ends, and a statement keeps a MEMORY
        # table until its last row is read. Services call this only after they have waited for a lock in vain.
        r"""CREATE OR REPLACE PROCEDURE end_outside_transactions() BEGIN
            DECLARE CONTINUE HANDLER FOR 1094 BEGIN END;
            FOR outsider IN (
                SELECT p.id FROM information_schema.innodb_trx t
                JOIN information_schema.processlist p ON p.id = t.trx_mysql_thread_id
                WHERE t.trx_lock_structs > 0 AND p.command = 'Sleep' AND p.user NOT LIKE 'twinrack\_%'
                UNION SELECT id FROM information_schema.processlist
                WHERE command IN ('Query', 'Execute') AND time_ms > 800 AND user NOT LIKE 'twinrack\_%'
                    AND user NOT IN ('root', 'system user')
            ) DO
                KILL CONNECTION outsider.id;
            END FOR;
        END""",
    )
