"""Checking and hashing passwords, one at a time: each takes 19 MB and a core that the scan may want."""

import time

from twinrack.passwords import hash_password, new_password, password_matches
from twinrack.twin.events import Event, EventLog, Severity

from ..refusals import TooMany
from .attempts import Attempts
from .keyring import Keyring, User
from .lane import Lane


class PasswordChecks:
    def __init__(self, keyring: Keyring, events: EventLog) -> None:
        self._keyring = keyring
        self._events = events
        self._attempts = Attempts()
        self._lane = Lane("a password check", 1)
        self._decoy = hash_password(new_password())
        self.failures = 0

    async def hashed(self, password: str) -> str:
        return await self._lane.run(lambda: hash_password(password))

    async def verified(self, username: str, password: str, address: str) -> User | None:
        """The user, if that is their password. An unknown name costs the same time."""
        self._admit(address, username)
        return await self._lane.run(lambda: self._verify(username, password, address))

    def _admit(self, address: str, username: str) -> None:
        if wait := self._attempts.wait(address, username, time.monotonic()):
            raise TooMany("too many wrong passwords came from this address", wait)

    def _verify(self, username: str, password: str, address: str) -> User | None:
        # Again, or guesses that were sent together would all have been admitted before the first one failed.
        self._admit(address, username)
        user = self._keyring.access.users.get(username)
        if password_matches(user.password_hash if user else self._decoy, password) and user:
            self._attempts.succeeded(address, username, time.monotonic())
            return user
        self._attempts.failed(address, username, time.monotonic())
        self.failures += 1
        # An unknown name may be a password typed into the wrong field.
        whose = user.username if user else "an unknown user"
        self._events.add(Event(Severity.WARNING, "sign_in_failed", f"a wrong password for {whose} came from {address}"))
        return None
