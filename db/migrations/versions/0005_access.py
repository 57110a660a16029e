"""Users and their tokens. Neither a password nor a token is stored, only its hash."""

from twinrack.twin.migrating import count_revisions, run

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    run(
        """CREATE TABLE IF NOT EXISTS users (
            username VARCHAR(64) PRIMARY KEY,
            role ENUM('viewer', 'operator', 'admin') NOT NULL,
            password_hash VARCHAR(255) NOT NULL
        ) ENGINE=InnoDB""",
        """CREATE TABLE IF NOT EXISTS tokens (
            id BIGINT PRIMARY KEY AUTO_INCREMENT,
            username VARCHAR(64) NOT NULL,
            name VARCHAR(64) COMMENT 'NULL for a sign-in',
            role ENUM('viewer', 'operator', 'admin') COMMENT 'The most that it may do; NULL for all that its user may',
            token_hash CHAR(64) NOT NULL UNIQUE,
            created DATETIME(6) NOT NULL,
            FOREIGN KEY (username) REFERENCES users (username) ON DELETE CASCADE
        ) ENGINE=InnoDB""",
    )
    count_revisions("users", "access")
    count_revisions("tokens", "access")
