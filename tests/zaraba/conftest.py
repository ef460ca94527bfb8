import pytest

RULEBOOK = """\
name = "plain"
timezone = "UTC"
[[product]]
code = "TEA"
tick = "0.1"
"""

CONFIG = """\
exchange.rulebook = "./rulebook.toml"
journal.sync = false
clock = { start = 2026-09-01T09:30:00Z, speed = 0 }
fix.listen = "127.0.0.1:0"
admin = { listen = "127.0.0.1:0", token = "token" }
base_prices.TEA = "100"
session = [{ comp_id = "A", password = "secret" }, { comp_id = "B", password = "secret" }]
"""


@pytest.fixture
def config(tmp_path):
    (tmp_path / "rulebook.toml").write_text(RULEBOOK)
    (tmp_path / "exchange.toml").write_text(CONFIG)
    return tmp_path / "exchange.toml"
