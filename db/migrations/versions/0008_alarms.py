"""alarms."""

from twinrack.twin.migrating import run

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    run()
