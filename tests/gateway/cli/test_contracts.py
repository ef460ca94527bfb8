import csv
import json

import pytest
import typer
from typer.testing import CliRunner

from gateway.cli.contracts import contracts
from gateway.system.errors import UsageError


def run(*arguments):
    app = typer.Typer()
    app.command()(contracts)
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert result.exit_code == 0
    return result


def test_json_lists_the_day_sessions_contracts():
    rows = json.loads(run("--rulebook", "ose", "--date", "2025-04-24", "--format", "json").stdout)
    by_symbol = {row["symbol"]: row for row in rows}
    assert by_symbol["GOLD-202504"] == {
        "symbol": "GOLD-202504",
        "product": "GOLD",
        "market": "metals",
        "tick": "1",
        "multiplier": "1000",
        "last_trading_day": "2025-04-24",
        "delivery_day": "2025-04-30",
        "delivery_until": None,
    }
    assert by_symbol["GOLDR"]["last_trading_day"] is None
    assert sum(row["product"] == "GOLDM" for row in rows) == 5


def test_table_and_csv_hold_the_same_rows():
    table = run("--date", "2025-04-01").stdout.splitlines()
    rows = csv.reader(run("--date", "2025-04-01", "--format", "CSV").stdout.splitlines())
    assert len(table) == 1 + 80
    assert [line.split() for line in table] == [[cell or "-" for cell in row] for row in rows]


def test_a_closed_day_lists_nothing_and_names_the_next_business_day():
    result = run("--date", "2025-07-19", "--format", "json")
    assert json.loads(result.stdout) == []
    assert "2025-07-22" in result.stderr


def test_a_path_is_from_the_current_folder_and_the_date_is_optional(tmp_path, monkeypatch):
    (tmp_path / "own.toml").write_text('name="x"\ntimezone="UTC"\n[[product]]\ncode=7203\ntick=5')
    monkeypatch.chdir(tmp_path)
    assert run("--rulebook", "own.toml", "--format", "csv").stdout.endswith(
        "\n7203,7203,x,5,1,,,\n"
    )


@pytest.mark.parametrize(
    ("day", "advice"),
    [("2025-02-30", "not a day"), ("04/01/2025", "year first"), ("1999-12-31", "from 2000-01-01")],
)
def test_a_wrong_date_is_refused(day, advice):
    with pytest.raises(UsageError, match=f"--date .*{day}.*{advice}"):
        run("--date", day)
