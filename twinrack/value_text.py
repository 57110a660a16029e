"""A point's value as people type it, in an MQTT payload or on the command line."""

import re

from twinrack.errors import BadValue
from twinrack.points import REGISTER_MAX, Area, Kind

TEXT_LIMIT = 64

_WHOLE_NUMBER = re.compile(r"([0-9]+)(?:\.0+)?")
_WORDS = {"on": 1, "true": 1, "off": 0, "false": 0}


def parse_value(area: Area, text: str) -> int:
    """The value that `text` gives a point of this area, or `BadValue`. For a bit, a number above 1 counts as 1."""
    is_bit = area.kind is Kind.BIT
    wanted = f"a whole number from 0 to {REGISTER_MAX}" + (", or on, off, true or false" if is_bit else "")
    if len(text) > TEXT_LIMIT:
        raise BadValue(f"the value is longer than {TEXT_LIMIT} characters: {area} take {wanted}")
    word = text.strip(" \t\r\n").lower()
    if is_bit and word in _WORDS:
        return _WORDS[word]
    number = _WHOLE_NUMBER.fullmatch(word)
    if number is None or (value := int(number[1])) > REGISTER_MAX:
        raise BadValue(f"{text!r} is not a value for {area}, which take {wanted}")
    return min(value, 1) if is_bit else value
