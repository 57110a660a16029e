"""faults."""

from twinrack.twin.migrating import run

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    run()
