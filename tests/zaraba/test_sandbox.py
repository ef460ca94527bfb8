import tomllib
from datetime import date, datetime

import pytest

from zaraba import Client, Refused, Sandbox

GOLD = "GOLD-202610"
VERSIONS = {"V42": "FIX.4.2", "V44": "FIX.4.4", "V50": "FIX.5.0SP2"}


@pytest.mark.zaraba(
    sessions={name: {"version": v, "password": "pw"} for name, v in VERSIONS.items()}
)
def test_the_client_asks_for_status_increments_and_mass_cancels(zaraba_exchange, subtests):
    for name, version in VERSIONS.items():
        with subtests.test(version):
            client = zaraba_exchange.client(name)
            subscription = client.subscribe(GOLD, incremental=True, trades=True)
            assert client.wait("W", {262: subscription}).group(268) == []
            bid = client.order(GOLD, "buy", 3, "19990")
            assert client.wait("X", {262: subscription}).matches({279: "0", 270: "19990", 271: 3})
            client.unsubscribe(subscription)

            bid = client.amend(bid, quantity=5)
            assert client.status(bid).matches({11: bid, 17: "0", 151: 5})
            assert client.report(bid)[150] == "5"
            assert client.status("nope", symbol=GOLD, side="buy")[39] == "8"

            if version == "FIX.4.2":
                with pytest.raises(Refused, match="372=q"):
                    client.mass_cancel()
                client.report(client.cancel(bid))
                continue
            offer = client.order(GOLD, "sell", 1, "20010")
            with pytest.raises(Refused, match="NOPE"):
                client.mass_cancel("NOPE")
            assert client.mass_cancel(GOLD, "sell")[533] == "1"
            assert [client.status(order)[39] for order in (bid, offer)] == ["0", "4"]
            assert client.mass_cancel()[533] == "1"
            assert client.report(bid)[150] == "4"


def test_tables_add_to_the_file_and_text_stays_text(tmp_path):
    odd = 'a"\\\n金'
    tables = {"fix": {"x": date(2026, 9, 1)}, "session": [{"comp_id": odd, "strict": True}]}
    written = tomllib.loads(Sandbox(tmp_path, sessions="OMS", tables=tables).config.read_text())
    assert written["fix"] == {"listen": "127.0.0.1:0", "x": date(2026, 9, 1)}
    assert written["session"] == [{"comp_id": "OMS", "version": "FIX.4.4"}, *tables["session"]]


def test_mistakes_are_named(tmp_path):
    for start in ("tomorrow", "2026-09-01T09:30", datetime.min, date(2026, 9, 1)):  # noqa: DTZ901
        with pytest.raises(ValueError, match="not a time with its offset"):
            Sandbox(tmp_path, start=start)
    with pytest.raises(ValueError, match="'OMS' is not one of BROKER1, BROKER2"):
        Sandbox(tmp_path).client("OMS")
    with pytest.raises(FileExistsError):
        Sandbox(tmp_path)
    with pytest.raises(ValueError, match=r"'FIX\.4\.3' is not one of FIX\.4\.2"):
        Client("127.0.0.1:0", "OMS", version="FIX.4.3")
