"""The card catalogue, and which card is in which slot."""

from twinrack.twin.migrating import count_revisions, run

revision = "0002"
down_revision = "0001"

# Type id, kind of point, how many, permission.
BUILT_IN_POINTS = [
    (16, "bit", 8, "readwrite"),
    (16, "half", 2, "readwrite"),
    (17, "bit", 8, "read"),
    (18, "half", 8, "readwrite"),
    (19, "half", 8, "read"),
    (20, "bit", 32, "readwrite"),
]
GUARDED_IDS = {"insert": "NEW.id_type", "update": "OLD.id_type, NEW.id_type", "delete": "OLD.id_type"}
CATALOGUE = ("card_types", "permission_map")


def upgrade() -> None:
    points = ", ".join(
        f"({id_type}, '{kind}', {address}, '{permission}')"
        for id_type, kind, count, permission in BUILT_IN_POINTS
        for address in range(count)
    )
    run(
        """CREATE TABLE IF NOT EXISTS card_types (
            id_type TINYINT UNSIGNED PRIMARY KEY,
            name VARCHAR(32) NOT NULL UNIQUE,
            built_in BOOL NOT NULL DEFAULT FALSE,
            safe_bits_at TINYINT UNSIGNED COMMENT 'The card keeps the safe value of bit n at this address plus n',
            safe_halfs_at TINYINT UNSIGNED
        ) ENGINE=InnoDB""",
        """CREATE TABLE IF NOT EXISTS permission_map (
            id_type TINYINT UNSIGNED,
            type_value ENUM('bit', 'half'),
            address TINYINT UNSIGNED,
            permissions_rw ENUM('read', 'readwrite') NOT NULL,
            PRIMARY KEY (id_type, type_value, address),
            FOREIGN KEY (id_type) REFERENCES card_types (id_type) ON DELETE CASCADE
        ) ENGINE=InnoDB""",
        *(f"DROP TRIGGER IF EXISTS {table}_insert_guard" for table in CATALOGUE),
        """INSERT IGNORE INTO card_types VALUES (16, '8SD', TRUE, 8, NULL), (17, '8ED', TRUE, NULL, NULL),
            (18, '8SA', TRUE, NULL, 8), (19, '8EA', TRUE, NULL, NULL), (20, '32SD', TRUE, 32, NULL)""",
        f"INSERT IGNORE INTO permission_map VALUES {points}",
    )
    for table in CATALOGUE:
        count_revisions(table, "settings")
        for change, ids in GUARDED_IDS.items():
            run(
                f"""CREATE OR REPLACE TRIGGER {table}_{change}_guard BEFORE {change} ON {table} FOR EACH ROW
                IF EXISTS (SELECT 1 FROM card_types WHERE built_in AND id_type IN ({ids})) THEN
                    SIGNAL SQLSTATE '45000' SET MESSAGE_TEXT = 'a built-in card type cannot be changed';
                END IF"""
            )
    run(
        """CREATE TABLE IF NOT EXISTS configuration (
            `key` VARCHAR(64) PRIMARY KEY,
            value VARCHAR(255) NOT NULL
        ) ENGINE=InnoDB""",
        "INSERT IGNORE INTO configuration VALUES ('num_modules', '0')",
        """CREATE TABLE IF NOT EXISTS connected_modules (
            module TINYINT UNSIGNED PRIMARY KEY,
            connected BOOL NOT NULL DEFAULT FALSE,
            timestamp DATETIME(6) NOT NULL,
            bits SMALLINT UNSIGNED,
            halfs SMALLINT UNSIGNED,
            id_type TINYINT UNSIGNED
        ) ENGINE=InnoDB""",
        "INSERT IGNORE INTO connected_modules (module, timestamp) VALUES "
        + ", ".join(f"({slot}, UTC_TIMESTAMP(6))" for slot in range(8)),
        *(
            f"""CREATE OR REPLACE TRIGGER connected_modules_{change} AFTER {change} ON connected_modules FOR EACH ROW
            UPDATE configuration SET value = (SELECT COUNT(*) FROM connected_modules WHERE connected)
            WHERE `key` = 'num_modules'"""
            for change in ("insert", "update", "delete")
        ),
    )
