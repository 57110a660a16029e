"""Everything that lives in RAM: values, commands, leases and heartbeats.

Columns named `beat`, `deadline`, `decided` and `expires` hold seconds on the host's monotonic clock.
"""

from twinrack.twin.migrating import run

revision = "0004"
down_revision = "0003"

AREA = "ENUM('coils', 'discrete_inputs', 'holding_registers', 'input_registers')"
NAME = "VARCHAR(48) CHARACTER SET ascii"
LOCK_IS_HELD = "IS_USED_LOCK(CONCAT('twinrack.', session)) IS NOT NULL"

TABLES = [
    f"""CREATE TABLE IF NOT EXISTS owners (
        owner {NAME} PRIMARY KEY,
        session BIGINT NOT NULL COMMENT 'New at each connection; names the locks that the owner holds',
        generation BIGINT NOT NULL,
        layout BIGINT NOT NULL COMMENT 'The generation that last changed live_modules',
        beat DOUBLE NOT NULL,
        stale_at DATETIME(6) NOT NULL,
        news VARCHAR(8000) CHARACTER SET ascii COMMENT 'This generation as JSON, if it is small and only values changed'
    ) ENGINE=MEMORY MAX_ROWS=16""",
    f"""CREATE TABLE IF NOT EXISTS live_modules (
        module SMALLINT PRIMARY KEY,
        owner {NAME} NOT NULL,
        epoch BIGINT NOT NULL,
        id_type TINYINT UNSIGNED NOT NULL,
        type_name VARCHAR(32) NOT NULL,
        command_timeout DOUBLE NOT NULL,
        settings_revision BIGINT NOT NULL,
        outage VARCHAR(300) COMMENT 'Why a device is out of reach',
        problem VARCHAR(300),
        last_change BIGINT COMMENT 'The generation that last wrote any of its points; NULL if that is not kept'
    ) ENGINE=MEMORY MAX_ROWS=256""",
    # Hash keys only: with BTREE keys, an UPDATE over a range has been seen to skip rows.
    # Signed numbers: `value - 100` must reach the trigger, and not break the statement off after some of its rows.
    f"""CREATE TABLE IF NOT EXISTS rtmirror (
        module SMALLINT NOT NULL,
        address INT NOT NULL,
        type_value ENUM('bit', 'half') NOT NULL,
        value INT NOT NULL,
        required_value DOUBLE COMMENT 'Wide, so that any number reaches the trigger, which can refuse it cleanly',
        timestamp DATETIME(6) NOT NULL,
        area {AREA} NOT NULL,
        area_address INT NOT NULL,
        quality ENUM('good', 'stale', 'bad') NOT NULL,
        changes BIGINT NOT NULL,
        epoch BIGINT NOT NULL,
        generation BIGINT NOT NULL,
        mark INT NOT NULL COMMENT 'For a device, which definition of its tag this was read by',
        command BIGINT COMMENT 'The command that set required_value',
        PRIMARY KEY USING HASH (module, type_value, address),
        KEY by_module USING HASH (module)
    ) ENGINE=MEMORY""",
    f"""CREATE TABLE IF NOT EXISTS commands (
        sequence BIGINT PRIMARY KEY AUTO_INCREMENT,
        owner {NAME} NOT NULL,
        writer {NAME} NOT NULL,
        id BIGINT NOT NULL,
        bell BIGINT COMMENT 'Names the locks by which the writer rings for its next commands; NULL from SQL',
        ring BIGINT COMMENT 'The next ring',
        master VARCHAR(140) NOT NULL DEFAULT '',
        module TINYINT UNSIGNED NOT NULL,
        epoch BIGINT NOT NULL,
        deadline DOUBLE NOT NULL,
        size SMALLINT UNSIGNED COMMENT 'How many rows the whole command has; NULL from SQL',
        area {AREA} NOT NULL,
        address SMALLINT UNSIGNED NOT NULL,
        value SMALLINT UNSIGNED COMMENT 'NULL voids the command',
        mask SMALLINT UNSIGNED NOT NULL DEFAULT 65535
    ) ENGINE=MEMORY MAX_ROWS=20000""",
    f"""CREATE TABLE IF NOT EXISTS outcomes (
        owner {NAME} NOT NULL,
        writer {NAME} NOT NULL,
        id BIGINT NOT NULL,
        generation BIGINT NOT NULL,
        expires DOUBLE NOT NULL,
        error {NAME} COMMENT 'NULL when confirmed',
        reason VARCHAR(200)
    ) ENGINE=MEMORY MAX_ROWS=20000""",
    f"""CREATE TABLE IF NOT EXISTS leases (
        module TINYINT UNSIGNED,
        area {NAME} COMMENT 'Empty for a lease on the whole module, which shuts nobody out',
        address SMALLINT UNSIGNED,
        master VARCHAR(140) NOT NULL,
        expires DOUBLE NOT NULL COMMENT '0 once its master has given it up',
        mask SMALLINT UNSIGNED DEFAULT 65535 COMMENT 'The bits of the point that it is for',
        tag_id INT COMMENT 'The tag that its master drives',
        manual BOOL NOT NULL DEFAULT FALSE COMMENT 'It then shuts out only its master, and nothing goes safe',
        decided DOUBLE NOT NULL DEFAULT 0 COMMENT 'When `manual` was known to be so. Older news does not change it',
        PRIMARY KEY (module, area, address, mask)
    ) ENGINE=MEMORY MAX_ROWS=10000""",
    f"""CREATE TABLE IF NOT EXISTS heartbeats (
        service {NAME} PRIMARY KEY,
        beat DOUBLE NOT NULL,
        problem VARCHAR(500),
        figures VARCHAR(4000) CHARACTER SET ascii NOT NULL
    ) ENGINE=MEMORY MAX_ROWS=32""",
]

# SQL has no monotonic clock. An owner lives while its session holds a lock, and the server ends a session that
# is silent; but a server that was frozen has yet to notice. So values need `stale_at` too, and a jump of the clock
# makes them stale until the next beat. Commands have their deadline, so for them a jump need not count.
VIEWS = [
    f"""CREATE OR REPLACE ALGORITHM=MERGE VIEW live_owners AS
        SELECT owner, beat, {LOCK_IS_HELD} AND UTC_TIMESTAMP(6) < stale_at AS live,
            {LOCK_IS_HELD} AND UTC_TIMESTAMP(6) NOT BETWEEN stale_at AND stale_at + INTERVAL 5 SECOND AS takes_commands
        FROM owners""",
    """CREATE OR REPLACE ALGORITHM=MERGE VIEW live_points AS
        SELECT r.module, r.address, r.type_value, r.value, r.required_value, r.timestamp, r.area, r.area_address,
            IF(o.live, r.quality, 'stale') AS quality
        FROM rtmirror r LEFT JOIN live_modules m USING (module) LEFT JOIN live_owners o USING (owner)""",
]

# The owner's own updates always change `generation`, which nobody else may. All rows of one statement share
# NOW(6), and so become one command a module. MEMORY cannot roll back, so a refusal voids the earlier rows itself.
COMMAND_TRIGGER = """CREATE OR REPLACE TRIGGER rtmirror_command BEFORE UPDATE ON rtmirror FOR EACH ROW
IF NEW.required_value IS NOT NULL AND NEW.generation = OLD.generation THEN BEGIN
    DECLARE sender VARCHAR(48) CHARACTER SET ascii DEFAULT CONCAT('sql:', CONNECTION_ID());
    DECLARE number BIGINT DEFAULT TIMESTAMPDIFF(MICROSECOND, '1970-01-01', NOW(6));
    DECLARE source VARCHAR(48) CHARACTER SET ascii;
    DECLARE last_beat, due DOUBLE;
    DECLARE holder, refusal VARCHAR(300);
    DECLARE CONTINUE HANDLER FOR NOT FOUND BEGIN END;

    SELECT o.owner, o.beat, o.beat + m.command_timeout INTO source, last_beat, due
    FROM live_modules m JOIN live_owners o USING (owner) WHERE m.module = OLD.module AND o.takes_commands;
    SELECT master INTO holder FROM leases
    WHERE module = OLD.module AND area = CONCAT(OLD.area) AND address = OLD.area_address AND expires > last_beat
        AND NOT manual LIMIT 1;
    IF OLD.type_value = 'bit' AND NEW.required_value > 1 THEN
        SET NEW.required_value = 1;
    END IF;

    SET refusal = CASE
        WHEN OLD.area IN ('discrete_inputs', 'input_registers') THEN 'is an input, which is read-only'
        WHEN NEW.required_value NOT BETWEEN 0 AND 65535 OR NEW.required_value <> FLOOR(NEW.required_value)
            THEN CONCAT('takes a whole number from 0 to 65535, not ', NEW.required_value)
        WHEN source IS NULL THEN 'is stale: the service that owns it is not running'
        WHEN holder IS NOT NULL THEN CONCAT('is driven by ', holder)
        WHEN (SELECT COUNT(*) FROM commands) >= 10000 THEN 'must wait: too many commands are queued'
    END;
    IF refusal IS NOT NULL THEN
        UPDATE commands SET value = NULL WHERE writer = sender AND id = number;
        SET refusal = CONCAT(OLD.type_value, ' ', OLD.address, ' of module ', OLD.module, ' ', refusal,
            '; the statement moved no output');
        SIGNAL SQLSTATE '45000' SET MESSAGE_TEXT = refusal;
    END IF;

    INSERT INTO commands (owner, writer, id, module, epoch, deadline, area, address, value)
    VALUES (source, sender, number, OLD.module, OLD.epoch, due, OLD.area, OLD.area_address, NEW.required_value);
    SET NEW.command = number;
END; END IF"""

# The two steps that run at every scan, stored so that the server parses them once. See twinrack/twin/locks.py.
PROCEDURES = [
    f"""CREATE OR REPLACE PROCEDURE end_generation(
        who {NAME}, run BIGINT, number BIGINT, last_layout BIGINT, seen DOUBLE, stale DATETIME(6),
        what VARCHAR(8000) CHARACTER SET ascii
    ) BEGIN
        DO GET_LOCK(CONCAT('twinrack.', run, '.', number), 0);
        REPLACE INTO owners (owner, session, generation, layout, beat, stale_at, news)
        VALUES (who, run, number, last_layout, seen, stale, what);
        DO RELEASE_LOCK(CONCAT('twinrack.', run, '.', number - 1));
    END""",
    f"""CREATE OR REPLACE PROCEDURE await_generation(who {NAME}, held {NAME}, seconds DOUBLE) BEGIN
        DO IF(GET_LOCK(held, seconds), RELEASE_LOCK(held), 0);
        SELECT CONCAT_WS(',', session, generation, beat, IS_USED_LOCK(CONCAT('twinrack.', session)) IS NOT NULL,
            IFNULL(news, 'null')) AS cell
        FROM owners WHERE owner = who;
    END""",
]


def upgrade() -> None:
    run(*TABLES, *VIEWS, COMMAND_TRIGGER, *PROCEDURES)
