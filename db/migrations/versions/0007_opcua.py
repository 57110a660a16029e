"""opcua."""

from twinrack.twin.migrating import run

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    run()
