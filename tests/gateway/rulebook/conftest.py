from pathlib import Path

import pytest

from gateway.rulebook import load_rulebook
from matching.rulebook.schedule import Schedule


@pytest.fixture(scope="session")
def ose():
    return load_rulebook("ose", Path())


@pytest.fixture
def ose_schedule(ose):
    return Schedule(ose)


@pytest.fixture
def load_text(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "own.toml").write_bytes(text.encode(encoding))
        return load_rulebook("own.toml", tmp_path)

    return load
