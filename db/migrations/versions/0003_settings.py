"""What users set for a card and for its points. Both are kept for the slot and the card type together."""

from twinrack.twin.migrating import count_revisions, run

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    run(
        """CREATE TABLE IF NOT EXISTS module_settings (
            module TINYINT UNSIGNED,
            id_type TINYINT UNSIGNED,
            watchdog_ms INT UNSIGNED NOT NULL DEFAULT 5000,
            master_timeout_ms INT UNSIGNED NOT NULL DEFAULT 0,
            PRIMARY KEY (module, id_type)
        ) ENGINE=InnoDB""",
        """CREATE TABLE IF NOT EXISTS point_settings (
            module TINYINT UNSIGNED,
            id_type TINYINT UNSIGNED,
            type_value ENUM('bit', 'half'),
            address MEDIUMINT UNSIGNED,
            visibility ENUM('visible', 'hidden') NOT NULL DEFAULT 'visible',
            visibility_mode ENUM('changes', 'periodically') NOT NULL DEFAULT 'changes',
            refresh_rate INT NOT NULL DEFAULT 1000,
            safe_value SMALLINT UNSIGNED NOT NULL DEFAULT 0,
            PRIMARY KEY (module, id_type, type_value, address),
            CONSTRAINT `refresh_rate is 10 to 86400000 ms` CHECK (refresh_rate BETWEEN 10 AND 86400000),
            CONSTRAINT `visibility is visible or hidden` CHECK (visibility <> ''),
            CONSTRAINT `visibility_mode is changes or periodically` CHECK (visibility_mode <> '')
        ) ENGINE=InnoDB""",
        # A view, so that an UPDATE by slot and address cannot touch what is kept for a card of another type.
        """CREATE OR REPLACE ALGORITHM=MERGE VIEW visibility_config AS
            SELECT module, address, type_value, visibility, visibility_mode, refresh_rate FROM point_settings s
            WHERE id_type = (SELECT c.id_type FROM connected_modules c WHERE c.module = s.module)""",
        r"""CREATE OR REPLACE TRIGGER point_settings_audit AFTER UPDATE ON point_settings FOR EACH ROW
        IF USER() NOT LIKE 'twinrack\_%' AND (NEW.visibility, NEW.visibility_mode, NEW.refresh_rate)
                <> (OLD.visibility, OLD.visibility_mode, OLD.refresh_rate) THEN
            CALL log_event(UTC_TIMESTAMP(6), 'info', 'setting_changed', NEW.module,
                CONCAT(SUBSTRING_INDEX(USER(), '@', 1), ' set ', NEW.type_value, ' ', NEW.address, ' of slot ',
                    NEW.module, ' to ', NEW.visibility, ', ', NEW.visibility_mode, ', ', NEW.refresh_rate,
                    ' ms by SQL'),
                SUBSTRING_INDEX(USER(), '@', 1));
        END IF""",
    )
    count_revisions("module_settings", "settings")
    count_revisions("point_settings", "settings")
