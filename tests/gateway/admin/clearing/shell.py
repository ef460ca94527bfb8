"""An operator at a shell. Every request goes through `zaraba ctl`, and so tests its command too.

shell("give-up --participant A --trade-id 1 --taker B")["case"]
"""

import csv
import io
import json
import shlex
from contextlib import redirect_stdout
from functools import cache
from unittest.mock import patch

import pytest

from gateway.cli.ctl.command_line import build_parser
from gateway.cli.ctl.run import every_route, run
from gateway.system.errors import UsageError
from tests.support.exchange import PASSWORD


def firm(name, more="", **accounts):
    """A participant with a session and a house account of its own name, and accounts by kind."""
    return (
        f'[[participant]]\nid = "{name}"\n{more}\n'
        f'[[session]]\ncomp_id = "{name}"\nparticipant = "{name}"\naccount = "{name}"\n'
        f'password = "{PASSWORD}"\n'
    ) + "".join(
        f'[[account]]\nid = "{account}"\nparticipant = "{name}"\nkind = "{kind}"\n'
        for account, kind in {name: "house", **accounts}.items()
    )


def cells(rows, columns):
    """Each row as the words of these columns."""
    return [" ".join(str(row[column]) for column in columns.split()) for row in rows]


def read_csv(content):
    assert content.startswith(b"\xef\xbb\xbf")
    assert content.count(b"\n") == content.count(b"\r\n")
    return list(csv.reader(io.StringIO(content.decode("utf-8-sig"), newline="")))


@cache
def _parser():
    return build_parser(every_route())


class Shell:
    def __init__(self, exchange):
        self.exchange = exchange

    def __call__(self, line):
        words = shlex.split(line)
        if any(key.name == "reason" for key in every_route()[words[0]].inputs):
            words[1:1] = ["--reason", "a test"]
        return json.loads(self.output(*words, "--format", "json"))

    def output(self, *words):
        """What a pipe would get."""
        reach = ["-c", self.exchange.config, "--url", self.exchange.admin_address]
        pipe = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True)
        with redirect_stdout(pipe), patch("gateway.cli.ctl.run.build_parser", lambda _: _parser()):
            run([str(word) for word in (*reach, *words)])
        return pipe.buffer.getvalue()

    def csv(self, line):
        return read_csv(self.output(*shlex.split(line), "--format", "csv"))

    def refusal(self, line):
        with pytest.raises(UsageError, match=r"^refused: ") as refused:
            self(line)
        return str(refused.value)

    def table(self, day, table, more=""):
        return self(f"report {day} {table} {more}")["rows"]

    def at(self, time):
        self(f"clock --to {time}:00+09:00")

    def trade(self, buyer, seller, lots, symbol, price, buying="", selling=""):
        """Off-auction, between house accounts unless the options say otherwise. Gives its id."""
        case = self(
            f"off-book-trade --participant {buyer} --account {buyer} --counterparty {seller} "
            f"--kind off-auction --symbol {symbol} --side buy --lots {lots} --price {price} "
            f"{buying}"
        )["case"]
        consent = f"cases-consent {case} --participant {seller} --account {seller} {selling}"
        return self(consent)["trade_id"]

    def run_day(self, day, prices=""):
        if prices:
            self(f"set-settlement-prices {day} {prices}")
        self.at(f"{day}T18:00")
