import os
import subprocess
import sys
from pathlib import Path

import pytest

import matching.engine
from gateway.cli import main as cli
from gateway.system.errors import JournalError

ROOT = Path(__file__).parents[3]


def python(*arguments, stdout=subprocess.PIPE):
    return subprocess.run(
        [sys.executable, *arguments],
        stdout=stdout,
        stderr=subprocess.PIPE,
        text=True,
        cwd=ROOT,
        timeout=60,
        check=False,
    )


def zaraba(*arguments, **options):
    return python("-m", "gateway.cli", *arguments, **options)


def test_help_lists_every_command():
    listed = zaraba("--help").stdout.partition("Commands:")[2].split()
    assert {"demo", "init", "check", "serve", "contracts", "replay", "bench"} <= set(listed)


def test_the_version_says_whether_the_core_is_compiled():
    core = "interpreted" if matching.engine.__file__.endswith(".py") else "compiled"
    assert zaraba("--version").stdout.endswith(f", core {core}\n")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["check"], "--config"),
        (["chek"], "check"),
        (["[/bold]"], "[/bold]"),
        (["check", "--config", "[/red]absent.toml"], "[/red]absent.toml: cannot be read"),
    ],
)
def test_a_wrong_call_exits_2_with_a_plain_message(arguments, message):
    result = zaraba(*arguments)
    assert (result.returncode, result.stdout) == (2, "")
    assert message in result.stderr
    assert "Traceback" not in result.stderr


def test_a_journal_fault_exits_1(monkeypatch, capsys):
    def fail():
        raise JournalError("damaged at offset 7")

    monkeypatch.setattr(cli, "COMMANDS", (fail,))
    monkeypatch.setattr(sys, "argv", ["zaraba", "fail"])
    with pytest.raises(SystemExit, match="1"):
        cli.main()
    assert capsys.readouterr().err == "zaraba: damaged at offset 7\n"


@pytest.mark.parametrize("option", ["--version", "--help"])
def test_a_closed_pipe_is_quiet(option):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w") as pipe:
        assert zaraba(option, stdout=pipe).stderr == ""


def test_starting_loads_nothing_heavy():
    loaded = python("-c", "import sys, gateway.cli.main; print(*sys.modules)").stdout.split()
    assert "typer" in loaded
    assert not {"quickfix", "fastapi", "pydantic", "holidays", "matching.engine"} & set(loaded)
