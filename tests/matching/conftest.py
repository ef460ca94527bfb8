import pytest

from tests.support.core_rig import CoreRig


@pytest.fixture
def core():
    return CoreRig()
