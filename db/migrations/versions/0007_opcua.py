"""The certificates of OPC UA clients, rejected and trusted."""

from twinrack.twin.migrating import count_revisions, run

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    run(
        """CREATE TABLE IF NOT EXISTS opcua_certificates (
            id BIGINT PRIMARY KEY AUTO_INCREMENT,
            fingerprint CHAR(64) NOT NULL UNIQUE COMMENT 'SHA-256',
            thumbprint CHAR(40) NOT NULL COMMENT 'SHA-1',
            trusted BOOL NOT NULL DEFAULT FALSE,
            subject VARCHAR(200) NOT NULL,
            application_uri VARCHAR(200) NOT NULL,
            expires DATETIME NOT NULL,
            address VARCHAR(64) NOT NULL,
            first_seen DATETIME(6) NOT NULL
        ) ENGINE=InnoDB""",
        # A procedure, so that opcua-server's account can neither trust a certificate nor remove a trusted one.
        """CREATE OR REPLACE PROCEDURE reject_certificate(
            sha256 CHAR(64), sha1_ CHAR(40), named VARCHAR(200), uri VARCHAR(200), ends DATETIME, peer VARCHAR(64)
        ) BEGIN
            DECLARE too_old BIGINT;
            INSERT IGNORE INTO opcua_certificates
                (fingerprint, thumbprint, subject, application_uri, expires, address, first_seen)
                VALUES (sha256, sha1_, named, uri, ends, peer, UTC_TIMESTAMP(6));
            SET too_old = (SELECT id FROM opcua_certificates WHERE NOT trusted ORDER BY id DESC LIMIT 1 OFFSET 50);
            DELETE FROM opcua_certificates WHERE NOT trusted AND id <= too_old;
        END""",
    )
    count_revisions("opcua_certificates", "access")
