import pytest

from tests.deploy.shipped import copy_with_secrets


@pytest.fixture
def deploy(tmp_path):
    return copy_with_secrets(tmp_path / "deploy")
