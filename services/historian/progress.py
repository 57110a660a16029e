"""How far forwarding has come. The central database keeps this, in the same transaction as the samples."""

from typing import NamedTuple

from twinrack.errors import TwinrackError


class LinkDown(TwinrackError):
    """The central database cannot be used. The text holds no password."""


class Progress(NamedTuple):
    last_id: int = 0
    last_batch: int = 0
    """Blocks that were made from batches up to this one hold nothing new."""
    latest_at: int = 0
    """The latest time of any sample so far."""
