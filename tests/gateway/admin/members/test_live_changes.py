"""Members that are added, changed and removed while trading."""

import json
import re
import subprocess
import tomllib

import pytest

from gateway.admin.members import terms
from gateway.config import load_config
from gateway.members.rows import defaults
from tests.support import faulty, forked_exchange
from tests.support.amending import add, change, refused, remove, upload
from tests.support.exchange import GOLD, PASSWORD, client_of, exchange_in, write_config
from tests.support.forked_exchange import ForkedExchange
from tests.support.raw_client import RawClient, order
from tests.support.resends import resend_everything
from zaraba import AdminError

SECRET = "a-new-secret"


@pytest.fixture(scope="module")
def exchange(tmp_path_factory):
    """Each test has members of its own."""
    with exchange_in(tmp_path_factory.mktemp("members")) as exchange:
        yield exchange
        assert exchange.metric("zaraba_faults_total") == 0


def zaraba(*words):
    run = forked_exchange.zaraba(*words)
    run.check_returncode()
    return run.stdout


def rejection(client, lots, **options):
    return client.report(client.order(GOLD, "buy", lots, "19990", **options)).get(58)


def test_the_api_takes_every_key_of_the_files_tables():
    bodies = {
        "participant": terms.ParticipantTerms,
        "intermediary": terms.IntermediaryTerms,
        "account": terms.AccountTerms,
        "session": terms.SecretSessionTerms,
        "limits": terms.LimitTerms,
    }
    for heading, body in bodies.items():
        assert set(body.model_fields) == set(defaults(heading))


def test_a_new_firm_trades_at_once_and_outlasts_a_fault_a_kill_and_a_restart(tmp_path):
    with ForkedExchange(write_config(tmp_path), script=faulty.SCRIPT) as exchange:
        add(exchange, "participants", id="N", name="新商事")
        add(exchange, "accounts", id="N/1", participant="N", position_limits={"gold": 5})
        answer = add(exchange, "sessions", comp_id="N1", participant="N", password=SECRET)
        change(exchange, "sessions/A", password=SECRET)
        change(exchange, "limits", order_lots=7)
        remove(exchange, "sessions/C")
        in_force = exchange.admin("members")
        assert exchange.admin("accounts/N/1")["position_limits"] == {"GOLD": 5}

        def check():
            assert exchange.admin("members") == in_force
            with client_of(exchange, "N1", password=SECRET, reset=True) as new:
                assert "7" in rejection(new, 8)
                assert "position limit" in rejection(new, 6)
                assert rejection(new, 1) is None

        check()
        with RawClient(exchange.fix_address, "B") as b:
            b.log_on()
            b.send("D", order("poison"))
            exchange.wait_for_event("recovered")
        check()
        said = [
            json.dumps([answer, in_force]),
            exchange.admin("members?format=toml"),
            *exchange.log,
        ]
        exchange.kill()
        exchange.start()
        check()
        exchange.restart()
        check()
        digest = exchange.admin("digest")["digest"]

    assert digest in zaraba("replay", "--config", exchange.config)
    trail = zaraba("journal", "--config", exchange.config)
    assert re.search(r'added session "N1".*operator=admin reason=a test', trail)
    assert not re.search(f"{SECRET}|{PASSWORD}|scrypt", "".join([*said, trail]))
    stored = b"".join(
        file.read_bytes() for file in (tmp_path / "data").rglob("*") if file.is_file()
    )
    assert b"$scrypt$" in stored
    assert SECRET.encode() not in stored
    assert PASSWORD.encode() not in stored
    log = b"".join(file.read_bytes() for file in (tmp_path / "data").glob("*/*.log"))
    assert (
        log.count(b"rulebook") == 1
    )  # No change, and no start, has written the reference data again.


def test_a_logged_on_session_takes_new_limits_and_stays_on(exchange):
    add(exchange, "participants", id="T")
    add(exchange, "accounts", id="T")
    add(exchange, "sessions", comp_id="T", participant="T")
    with client_of(exchange, "T") as t:
        change(exchange, "sessions/T", max_orders_per_second=1, cancel_on_disconnect=True)
        orders = [t.order(GOLD, "buy", 1, "19990") for _ in range(2)]
        assert [t.report(each)[150] for each in orders] == ["0", "8"]
        change(exchange, "sessions/T", max_orders_per_second=None)
        change(exchange, "accounts/T", position_limits={"GOLD": 3})
        assert [rejection(t, 1), rejection(t, 1)] == [None, None]
        assert "position limit" in rejection(t, 1)
        with refused(409, "3 working orders"):
            change(exchange, "sessions/T", participant="B")
        change(exchange, "sessions/T", allow_from=["192.0.2.0/24"])
        exchange.wait_for_event("cancel_on_disconnect", session="T")
    assert exchange.admin("orders?session=T")["total"] == 0


def test_a_new_version_or_password_logs_it_out_and_its_numbers_carry_on(exchange):
    add(exchange, "sessions", comp_id="V", password=PASSWORD)
    with RawClient(exchange.fix_address, "V") as old:
        old.log_on()
        change(exchange, "sessions/V", version="FIX.4.2", password=SECRET)
        assert "changed this session's version, password" in old.expect("35=5")[58]
        old.expect_close()
    with RawClient(exchange.fix_address, "V", version="FIX.4.2") as stale:
        stale.write(stale.logon(number=2))
        stale.expect_close()
    change(exchange, "sessions/V", password=None)
    with RawClient(exchange.fix_address, "V", version="FIX.4.2") as new:
        new.next_out = 2
        assert new.log_on()[34] == "3"


def test_a_removed_drop_copy_is_logged_out_and_gets_nothing_until_it_is_back(exchange):
    add(exchange, "sessions", comp_id="COPY", role="drop-copy", participant="C")
    with client_of(exchange, "C") as c, RawClient(exchange.fix_address, "COPY") as copy:
        copy.log_on()
        change(exchange, "sessions/COPY", reset_time="16:00")
        rejection(c, 1, cl_ord_id="before")
        assert copy.expect("35=8")[11] == "before"
        remove(exchange, "sessions/COPY")
        assert "removed" in copy.expect("35=5")[58]
        copy.expect_close()
        assert "COPY" not in [row["session"] for row in exchange.admin("sessions")]
        rejection(c, 1, cl_ord_id="between")
        add(exchange, "sessions", comp_id="COPY", role="drop-copy", participant="C")
        assert copy.connect(exchange.fix_address).log_on()[34] == "4"
        rejection(c, 1, cl_ord_id="after")
        assert copy.expect("35=8")[11] == "after"


def test_a_second_account_leaves_the_default_one_alone(exchange):
    add(exchange, "participants", id="P")
    add(exchange, "accounts", id="P1", participant="P")
    add(exchange, "sessions", comp_id="PS", participant="P")
    answer = add(exchange, "accounts", id="P2", participant="P")
    assert (answer["added"], answer["changed"]) == (1, 1)
    with client_of(exchange, "PS") as p:
        assert p.report(p.order(GOLD, "buy", 1, "19990"))[1] == "P1"
        with refused(409, "account P1 has orders"):
            change(exchange, "accounts/P1", close_out="automatic")
        change(exchange, "participants/P", qualifications=["PLAT"])
        assert [each.get(150) or each[148] for each in p.sync()] == ["Terms changed", "4"]
    remove(exchange, "accounts/P2")
    assert [row["id"] for row in exchange.admin("accounts?participant=P")] == ["P1"]


def test_a_refusal_names_its_cause_and_changes_nothing(exchange):
    before = exchange.admin("members")
    refusals = [
        (409, "exists", lambda: add(exchange, "participants", id="B")),
        (422, "did you mean", lambda: add(exchange, "accounts", id="X", participant="FIRM-Z")),
        (422, "no space", lambda: add(exchange, "sessions", comp_id="a b")),
        (422, "SenderCompID", lambda: add(exchange, "sessions", comp_id="ZARABA")),
        (422, "body.password", lambda: change(exchange, "sessions/A", password={"env": "HOME"})),
        (422, "only for a DMA", lambda: change(exchange, "sessions/A", accounts=["A"])),
        (422, "not a product", lambda: change(exchange, "accounts/B", position_limits={"TIN": 1})),
        (422, "give a key", lambda: change(exchange, "accounts/B")),
        (422, "greater than 0", lambda: change(exchange, "limits", order_lots=0)),
        (404, "there is no account", lambda: change(exchange, "accounts/X", name="x")),
        (422, "HOUSE-A", lambda: remove(exchange, "participants/FIRM-A")),
        (409, "remove the session first", lambda: remove(exchange, "accounts/B")),
    ]
    for status, cause, attempt in refusals:
        with refused(status, cause):
            attempt()
    assert exchange.admin("members") == before


def test_no_value_makes_the_exchange_fail(exchange):
    add(exchange, "sessions", comp_id="ODD")
    odd = ["\ud800", {"\ud800": 1}, {"a.b": 2**70}, {"GOLD": 2**70}, 2**70, 10**50, [], {}]
    keys = {
        "participants/ODD": ("name", "clearer", "clears"),
        "accounts/ODD": ("position_limits",),
        "sessions/ODD": ("password", "allow_from", "max_orders_per_second"),
    }
    statuses = set()
    cases = [(path, key, value) for path in keys for key in keys[path] for value in odd]
    for path, key, value in cases:
        try:
            change(exchange, path, **{key: value})
        except AdminError as refusal:
            statuses.add(refusal.status)
    assert statuses == {422}


def test_the_export_reads_as_a_file_with_the_same_members(exchange, tmp_path):
    add(exchange, "intermediaries", id="I", foreign=True)
    add(exchange, "participants", id="E", name='"E" \\ 商事', clearer="FIRM-A", deposit=[])
    change(exchange, "limits", logon_seconds=2.5)
    exported = exchange.admin("members?format=toml")
    reference_data = load_config(write_config(tmp_path, members=exported)).reference_data
    assert {account.id for account in reference_data.accounts} == {
        row["id"] for row in exchange.admin("accounts")
    }
    [firm] = [firm for firm in reference_data.participants if firm.id == "E"]
    assert (firm.name, firm.deposits, {*firm.clearers.values()}) == ('"E" \\ 商事', (), {"FIRM-A"})
    assert tomllib.loads(exported)["limits"] == {"logon_seconds": 2.5}


def test_an_import_adds_and_changes_all_or_nothing(exchange):
    firms = "会員一覧\r\nID;Name;Qualifications;Pays by account\r\nK;ＡＢ商事;GOLD, PLAT;TRUE\r\n"
    assert upload(exchange, "participants", firms.encode("cp932"))[1]["added"] == 1
    firm = exchange.admin("participants/K")
    assert firm["name"] == "ＡＢ商事"
    assert (firm["qualifications"], firm["pays_by_account"]) == (["GOLD", "PLAT"], True)

    sound = 'id,participant,kind,position_limits.GOLD\n007,K,Customer,"1,500"\nK2,K,,\n'
    for more, cause in [
        ("K3,Q,,", 'row 4, column participant: "Q": no [[participant]]'),
        ("K3,K,client,", 'row 4, column kind: "client": must be'),
        ("K3,K,,-1", "row 4, column position_limits.GOLD: -1: must be"),
        ("K2,K,,", "row 4, column id: 'K2' is in row 3 too"),
        ("End of list", "row 4, column id: 'End of list' stands alone"),
        ("1.23E+15,K,,", "row 4, column id: '1.23E+15' has been rounded"),
    ]:
        status, answer = upload(exchange, "accounts", sound + more)
        assert (status, answer["detail"][: len(cause)]) == (422, cause)
    assert upload(exchange, "accounts?dry_run=true", sound)[1]["added"] == 2
    assert exchange.admin("accounts?participant=K") == []

    assert upload(exchange, "accounts", sound)[1]["added"] == 2
    assert upload(exchange, "accounts", sound)[1]["changes"] == []
    assert upload(exchange, "accounts", "id,name\n007,Bond")[1]["changed"] == 1
    account = exchange.admin("accounts/007")
    assert (account["kind"], account["position_limits"]) == ("customer", {"GOLD": 1500})


def test_a_comp_id_that_passes_to_another_firm_gets_none_of_the_first_firms_reports(tmp_path):
    def visit(next_out, client_id):
        with RawClient(exchange.fix_address, "X", next_out=next_out) as client:
            client.log_on()
            client.send("D", order(client_id))  # Refused: the firm has no account.
            client.read_frame()
            return re.findall(r"\|11=(\w+)", "".join(resend_everything(client))), client.next_out

    with exchange_in(tmp_path) as exchange:
        for firm in "MN":
            add(exchange, "participants", id=firm)
        add(exchange, "sessions", comp_id="X", participant="M", password=PASSWORD)
        resent, next_out = visit(1, "old")
        assert resent == ["old"]
        remove(exchange, "sessions/X")
        add(exchange, "sessions", comp_id="X", participant="N", password=PASSWORD)
        resent, next_out = visit(next_out, "new")
        assert resent == ["new"]
        exchange.kill()
        exchange.start()
        assert visit(next_out, "newer")[0] == ["new", "newer"]


def test_a_slip_neither_joins_a_session_to_a_firm_nor_shuts_everyone_out(exchange):
    add(exchange, "participants", id="NAMESAKE")
    with refused(422, "participant: is required"):
        add(exchange, "sessions", comp_id="NAMESAKE", password=SECRET)
    with refused(422, "1024"):
        change(exchange, "limits", message_bytes=64)


def test_an_import_takes_no_footer_and_leaves_every_row_in_the_audit_trail(exchange):
    sheet = "id,name\n" + "".join(f"Z{number},'=山田\n" for number in range(150))
    status, answer = upload(exchange, "participants?reason=x", f"{sheet}Total: 150,\n".encode())
    assert (status, answer["detail"][:18]) == (422, "row 152, column id")
    assert upload(exchange, "participants?reason=x", sheet.encode())[0] == 200
    assert exchange.admin("participants/Z149")["name"] == "=山田"
    assert "Z149" in zaraba("journal", "--config", exchange.config)


def test_a_replay_refuses_a_file_that_a_start_would(tmp_path):
    with exchange_in(tmp_path) as exchange:
        change(exchange, "limits", order_lots=7)
    config = exchange.config
    config.write_text(config.read_text() + "\n[limits]\norder_lots = 8\n")
    with pytest.raises(subprocess.CalledProcessError) as failure:
        zaraba("replay", "--config", config)
    assert "order_lots has become 8 in the file, but 7" in failure.value.stderr
