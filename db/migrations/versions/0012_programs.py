"""programs."""

from twinrack.twin.migrating import run

revision = "0012"
down_revision = "0011"


def upgrade() -> None:
    run()
