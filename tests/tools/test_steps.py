import sys

import pytest

from tools import steps


def test_a_failed_step_shows_its_output():
    with pytest.raises(steps.InstallError, match=r"(?s)disk full.*Linking failed"):
        steps.run_step("Linking", [sys.executable, "-c", "raise SystemExit('disk full')"])


def test_progress_names_the_file_being_compiled():
    output = "g++ -O1 -c C++/Log.cpp -o Log.o\nwarning\ng++ -O1 -c C++/Session.cpp -o Session.o\n"
    assert steps.describe_progress(65, output) == "  1:05 compiling file 2, Session.cpp"
