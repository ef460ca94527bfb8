import os
import re
import sys

import pytest

from tools import steps


def test_a_failed_step_shows_its_output():
    with pytest.raises(steps.InstallError, match=r"(?s)disk full.*Linking failed"):
        steps.run_step("Linking", [sys.executable, "-c", "raise SystemExit('disk full')"])


def test_a_background_step_runs_beside_the_block_and_is_waited_for(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with steps.background_step("Copying", ["sh", "-c", "cat pipe > copy"], cwd=tmp_path):
        (tmp_path / "pipe").write_text("from the block")
    assert (tmp_path / "copy").read_text() == "from the block"


def test_a_failure_in_the_block_ends_the_background_step(tmp_path):
    os.mkfifo(tmp_path / "pid")
    step = steps.background_step(
        "Waiting", ["sh", "-c", "echo $$ > pid; exec sleep 600"], cwd=tmp_path
    )
    with pytest.raises(LookupError) as failure, step:
        raise LookupError(int((tmp_path / "pid").read_text()))
    with pytest.raises(ProcessLookupError):
        os.kill(failure.value.args[0], 0)


def test_a_slow_step_shows_that_it_is_alive(monkeypatch, tmp_path):
    said = []

    def finish_once_reported(text):
        said.append(text)
        if len(said) == 2:
            (tmp_path / "pipe").write_text("")

    os.mkfifo(tmp_path / "pipe")
    monkeypatch.setattr(steps, "REPORT_EVERY_S", 0.01)
    monkeypatch.setattr(steps, "say", finish_once_reported)
    steps.run_step("Linking", ["cat", "pipe"], cwd=tmp_path)
    assert re.fullmatch(r"  0:\d\d Linking", said[1])
