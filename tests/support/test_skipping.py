import shutil

import pytest

from tests.support import shared
from tests.support.programs import require

ABSENT = "zaraba-no-such-program"


def outcome_of(call, *arguments):
    # Both are caught, or a wrong skip would pass for a skip of this very test.
    with pytest.raises((pytest.skip.Exception, pytest.fail.Exception)) as raised:
        call(*arguments)
    return raised.type, raised.value.msg


def test_a_program_that_is_present_gives_its_path():
    assert require("sh") == shutil.which("sh")


def test_an_absent_program_skips_with_its_name(monkeypatch):
    monkeypatch.delenv("ZARABA_REQUIRE_PROGRAMS", raising=False)
    assert outcome_of(require, "sh", ABSENT) == (
        pytest.skip.Exception,
        f"{ABSENT} is not installed",
    )


def test_an_absent_program_fails_in_ci(monkeypatch):
    monkeypatch.setenv("ZARABA_REQUIRE_PROGRAMS", "1")
    assert outcome_of(require, ABSENT)[0] is pytest.fail.Exception


def test_absent_outside_material_skips_even_in_ci(monkeypatch, tmp_path):
    monkeypatch.setenv("ZARABA_REQUIRE_PROGRAMS", "1")
    monkeypatch.setattr(shared, "SHARED", tmp_path / "shared")
    assert outcome_of(shared.shared_file, "tape.csv")[0] is pytest.skip.Exception
