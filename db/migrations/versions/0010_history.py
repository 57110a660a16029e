"""history."""

from twinrack.twin.migrating import run

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    run()
