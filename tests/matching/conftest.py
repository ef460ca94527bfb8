import pytest

from tests.support.core_rig import Pit


@pytest.fixture
def pit():
    return Pit()
