"""The few kinds of failure that a caller can act on. Each face maps them to its own codes."""


class TwinrackError(Exception):
    """The root of every error raised here. Its text names the thing, the cause and the way out."""


class CannotStart(TwinrackError):
    """A setting, a file or a program that is needed is missing or wrong."""


class TwinUnreachable(TwinrackError):
    """The database did not answer in time, or could not do what was asked."""


class Refused(TwinrackError):
    """The request was not carried out, and never will be."""


class NoSuchPoint(Refused):
    """The module has no such point, or the point is hidden from this face."""


class ReadOnly(Refused):
    """The point is an input."""


class BadValue(Refused):
    """The point cannot hold this value."""


class Unavailable(Refused):
    """The module is absent, or its values are stale."""


class Leased(Refused):
    """Another master drives this output."""


class Dropped(Refused):
    """The write could not be sent in time, or too many were waiting."""


class OutcomeUnknown(TwinrackError):
    """The write was not confirmed, but may have reached the hardware. Read the point to find out."""
