"""The way back in for an admin who has lost the password."""

from contextlib import closing

from twinrack.passwords import hash_password, new_password
from twinrack.stack.installation import Installation
from twinrack.stack.secret_files import ADMIN, ADMIN_PASSWORD
from twinrack.twin.database import Database, Session
from twinrack.twin.events import Event, Severity


def reset_admin_password(target: Installation) -> str:
    """Give `admin` a new password and the admin role, and end its sign-ins. It is made again if it was removed."""
    password = new_password()
    password_hash = hash_password(password)

    def reset(session: Session) -> None:
        session.run(
            "INSERT INTO users (username, role, password_hash) VALUES (%s, 'admin', %s)"
            " ON DUPLICATE KEY UPDATE role = 'admin', password_hash = VALUES(password_hash)",
            (ADMIN, password_hash),
        )
        session.run("DELETE FROM tokens WHERE username = %s AND name IS NULL", [ADMIN])
        message = f"the password of {ADMIN} was reset on the command line"
        Event(Severity.WARNING, "password_reset", message, actor="command line").store(session)

    with closing(Database(target.root)) as database:
        database.transaction(reset)
    target.secrets.write(ADMIN_PASSWORD, password + "\n")
    return password
