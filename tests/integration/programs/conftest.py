import pytest

from tests.integration.harness.plant import apply
from tests.integration.programs.programming import TAGS, Programs


@pytest.fixture
def programs(controller):
    apply(controller, tags=TAGS)
    yield Programs(controller)
    apply(controller, programs=[])
