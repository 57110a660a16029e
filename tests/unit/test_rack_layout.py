import pytest

from twinrack.cards.rack_layout import CARD_NAMES, DEFAULT_RACK, parse_rack
from twinrack.errors import CannotStart
from twinrack.services.simulator.models import MODELS


@pytest.mark.parametrize(
    ("text", "cards"),
    [
        (DEFAULT_RACK, ("8SD", "8ED", "8SA", "8EA", "32SD")),
        (" 8sd , -,32Sd,", ("8SD", None, "32SD")),
        (",8ED", (None, "8ED")),
        ("-", ()),
    ],
)
def test_a_rack_is_padded_to_eight_slots_whatever_its_case_and_spacing(text, cards):
    assert parse_rack(text) == cards + (None,) * (8 - len(cards))


@pytest.mark.parametrize(
    ("text", "cause"),
    [("8SD,9XX", "slot 1 .* '9XX': use 8SD"), ("8SD 8ED", "commas"), (DEFAULT_RACK + ",8SD", "8 slots.* names 9")],
)
def test_a_wrong_rack_is_refused_with_its_cause(text, cause):
    with pytest.raises(CannotStart, match=cause):
        parse_rack(text)


def test_the_simulator_has_every_card_that_a_rack_can_name():
    assert set(MODELS) == set(CARD_NAMES)
