"""`zaraba demo`, as a test runs it."""

DEMO = ("demo", "--fix-port=0", "--admin-port=0")


def welcome_of(demo):
    """Waits for all that it prints before it trades."""
    welcome = ""
    while "Ctrl-C" not in welcome:
        line = demo.stdout.readline()
        assert line, demo.stderr.read()
        welcome += line
    return welcome
