"""Asking for reports again, and comparing them with what was first sent."""

from tests.support.raw_client import pairs

# What a resend may change.
ENVELOPE = (9, 10, 43, 52, 122)


def essence(frame):
    return "|".join(f"{tag}={value}" for tag, value in pairs(frame) if tag not in ENVELOPE)


def reports_until_quiet(client):
    """The reports that come before the answer to a TestRequest, and that answer's number."""
    client.send("1", "112=quiet|")
    reports = []
    while (fields := dict(pairs(frame := client.read_frame()))).get(112) != "quiet":
        if fields[35] in ("8", "9"):
            reports.append(essence(frame))
    return reports, int(fields[34])


def resend_everything(client):
    client.send("2", "7=1|16=0|")
    return reports_until_quiet(client)[0]
