import pytest

from tests.support.pit import Pit


@pytest.fixture
def pit():
    return Pit()
