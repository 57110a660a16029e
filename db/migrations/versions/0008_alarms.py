"""Alarms: their journal, what is shelved, the notifications still to send, and the way to and from the service."""

from twinrack.twin.migrating import run

revision = "0008"
down_revision = "0007"

NAME = "VARCHAR(200) COLLATE utf8mb4_nopad_bin"
LEVEL = "VARCHAR(32) COLLATE utf8mb4_nopad_bin NOT NULL"


def upgrade() -> None:
    run(
        f"""CREATE TABLE IF NOT EXISTS alarm_journal (
            id BIGINT PRIMARY KEY,
            generation BIGINT NOT NULL COMMENT 'The write that last changed this row',
            name {NAME} NOT NULL,
            origin ENUM('configured', 'built_in', 'foreign') NOT NULL,
            area {LEVEL}, subarea {LEVEL}, `system` {LEVEL}, zone {LEVEL}, element {LEVEL}, fault {LEVEL},
            priority SMALLINT NOT NULL,
            message TEXT NOT NULL,
            description TEXT NOT NULL,
            action TEXT NOT NULL,
            type TEXT NOT NULL,
            uncatalogued BOOL NOT NULL,
            since DATETIME(6) NOT NULL,
            value DOUBLE,
            active BOOL NOT NULL,
            raises BIGINT NOT NULL,
            chattering BOOL NOT NULL,
            shelved BOOL NOT NULL,
            cleared_at DATETIME(6),
            seconds_to_clear DOUBLE,
            acknowledged_by VARCHAR(128),
            acknowledged_at DATETIME(6),
            seconds_to_acknowledge DOUBLE,
            ending ENUM('acknowledged', 'shelved', 'confirmed', 'removed') COMMENT 'NULL while it is open',
            KEY (generation), KEY (ending)
        ) ENGINE=InnoDB""",
        f"""CREATE TABLE IF NOT EXISTS alarm_shelves (
            name {NAME} PRIMARY KEY,
            shelved_by VARCHAR(128) NOT NULL,
            until DATETIME(6) NOT NULL,
            seconds DOUBLE NOT NULL
        ) ENGINE=InnoDB""",
        """CREATE TABLE IF NOT EXISTS expected_cards (
            module TINYINT UNSIGNED PRIMARY KEY,
            type_name VARCHAR(32) NOT NULL COMMENT 'The card last seen there, until its removal is confirmed'
        ) ENGINE=InnoDB""",
        """CREATE TABLE IF NOT EXISTS alarm_notices (
            occurrence BIGINT,
            target VARCHAR(128) COLLATE utf8mb4_bin,
            kind ENUM('raised', 'escalated', 'cleared'),
            due DATETIME(6) NOT NULL,
            delay DOUBLE NOT NULL COMMENT 'The most seconds that are left until it is due, whatever the clock says',
            PRIMARY KEY (occurrence, target, kind)
        ) ENGINE=InnoDB""",
        """CREATE TABLE IF NOT EXISTS alarm_feed (
            id TINYINT PRIMARY KEY,
            session BIGINT NOT NULL COMMENT 'New at each connection; names the locks that the service holds',
            generation BIGINT NOT NULL,
            last_event BIGINT NOT NULL COMMENT 'The last of the events that has raised an alarm'
        ) ENGINE=MEMORY MAX_ROWS=2""",
        """CREATE TABLE IF NOT EXISTS alarm_bits (
            point VARCHAR(32) CHARACTER SET ascii PRIMARY KEY,
            epoch BIGINT NOT NULL,
            changes BIGINT NOT NULL COMMENT 'As last judged, so that a pulse during a restart is not missed'
        ) ENGINE=MEMORY""",
        f"""CREATE TABLE IF NOT EXISTS alarm_requests (
            sequence BIGINT PRIMARY KEY AUTO_INCREMENT,
            batch BIGINT NOT NULL,
            bell BIGINT NOT NULL,
            ring BIGINT NOT NULL,
            deadline DOUBLE NOT NULL COMMENT 'On the monotonic clock',
            deed VARCHAR(16) CHARACTER SET ascii NOT NULL,
            name {NAME} NOT NULL,
            asked_by VARCHAR(128) NOT NULL,
            occurrence BIGINT,
            seconds DOUBLE,
            taken BOOL NOT NULL DEFAULT FALSE,
            verdict VARCHAR(16) CHARACTER SET ascii
        ) ENGINE=MEMORY""",
        # See twinrack/twin/locks.py. The beat counts only while the service says that it does its whole job.
        """CREATE OR REPLACE PROCEDURE await_alarms(run BIGINT, seen BIGINT, seconds DOUBLE) BEGIN
            DECLARE held VARCHAR(64) CHARACTER SET ascii DEFAULT CONCAT('twinrack.', run, '.', seen);
            DO IF(GET_LOCK(held, seconds), RELEASE_LOCK(held), 0);
            SELECT session, generation, (SELECT beat FROM heartbeats WHERE service = 'alarms' AND problem IS NULL)
            FROM alarm_feed WHERE IS_USED_LOCK(CONCAT('twinrack.', session)) IS NOT NULL;
        END""",
    )
