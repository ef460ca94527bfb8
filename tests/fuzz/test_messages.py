"""Spoilt but well-framed messages, through QuickFIX, the decoder, the engine and the encoder."""

import re

from tests.support.exchange import GOLD
from tests.support.in_process import rig_in
from tests.support.raw_client import framed, order, utc

WELL_FORMED = re.compile("8=FIX.4.4\x019=[0-9]+\x0135=[^\x01]+\x01([1-9][0-9]*=[^\x01]+\x01)+")
TAGS = [
    *(1, 7, 8, 9, 10, 11, 16, 18, 34, 35, 36, 38, 40, 41, 43, 44, 49, 50, 52, 54, 55, 56, 57, 58),
    *(59, 60, 77, 89, 93, 95, 96, 97, 108, 110, 112, 115, 122, 123, 128, 141, 146, 200, 262, 263),
    *(264, 265, 266, 267, 269, 354, 355, 432, 448, 453, 627, 628, 711, 789, 9999),
    *(31, 32, 53, 71, 72, 75, 79, 80, 452, 483, 487, 524, 527, 538, 552, 572, 580, 703, 704, 705),
    *(713, 714, 715, 793, 808, 828, 830, 856, 880, 881),
    *(0, -1, "011", "035", 2**31, "", "x"),
]
VALUES = [
    *("", "", " ", "0", "1", "2", "3", "4", "-1", "-0", "00", "1.5", ".", "-", "1e3", "+1", "²"),
    *("Y", "N", "A", "D", "F", "G", "V", "j", "8", "=", "\x00", "\x8b\xe0", "%s{}", "a|b", "a|1=b"),
    *(str(2**31), str(2**63), str(2**64), "9" * 18, "9" * 5000, "0" * 5000 + "1", "x" * 3000),
    *(GOLD, "GOLD", "202610", "20260930", "20000", "ACC1", "00000000-00:00:00"),
]


def clearing_message(random, new):
    terms, case = f"55={GOLD}|60={utc()}|", random.randint(1, 9)
    trade = f"32=2|31=20000|75=20260901|570=N|{terms}"
    contra = "453=1|448=C|447=D|452=17|"
    allocation = f"70={new}|626=8|857=0|54=1|53=1|6=0|75=20260901|{terms}"
    position = f"710={new}|715=20260901|581=1|{terms}"
    return random.choice(
        [
            ("AE", f"571={new}|828=1|{trade}552=1|54=1|37=N|{contra}1=ACC1|77=O|58=why|"),
            ("AE", f"571={new}|828=1|{trade}552=2|54=1|37=N|1=ACC1|54=2|37=N|1=HOUSE-A|"),
            ("AE", f"571={new}|856={random.choice('236')}|881={case}|{trade}552=1|54=2|37=N|"),
            ("AD", f"568={new}|569={random.randrange(3)}|263={random.randrange(3)}|55=GOLD|"),
            ("J", f"71=0|{allocation}124=1|32=1|527={case}|78=1|79=ACC1|80=1|"),
            ("J", f"71=2|72=C{case}|{allocation}"),
            ("AT", f"755=C{case}|70={new}|60={utc()}|87={random.choice('013')}|78=1|79=ACC1|"),
            ("BB", f"909={new}|1={random.choice(['*', 'ACC1'])}|715=20260901|"),
            ("AL", f"709=4|712=1|1=HOUSE-A|{position}711=1|311=G|309=W|702=1|703=DLV|705=1|"),
            ("AN", f"724=0|1=*|{position}"),
            ("AL", f"709=3|712=1|1=HOUSE-A|{position}702=1|703=PA|704=1|705=1|"),
            ("AL", f"709=4|712=1|1=HOUSE-A|{position}{contra}702=1|703=TRF|704=1|"),
        ]
    )


def sound_message(random):
    new, old = (f"o{random.randrange(40)}" for _ in range(2))
    terms = order(new, random.choice("12"), random.randint(1, 9), random.randint(19998, 20002))
    books = f"264=0|265=0|267=2|269=0|269=2|146=1|55={GOLD}|"
    return random.choice(
        [
            ("D", terms),
            ("D", f"{terms}1=ACC1|59=3|77=C|453=1|448=X|447=D|452=3|354=3|355=a|b|"),
            ("F", f"11={new}|41={old}|55={GOLD}|54=1|60={utc()}|"),
            ("G", f"{terms}41={old}|"),
            ("V", f"262=m{random.randrange(3)}|263={random.randrange(3)}|{books}"),
            clearing_message(random, new),
            clearing_message(random, new),
            ("R", f"131=q|146=1|55={GOLD}|"),
            random.choice(
                [
                    ("0", ""),
                    ("1", "112=t|"),
                    ("2", "7=1|16=0|"),
                    ("3", "45=1|"),
                    ("4", f"36={random.randrange(40)}|123={random.choice('YN')}|"),
                    ("5", "58=bye|"),
                    ("A", "98=0|108=30|141=Y|"),
                    ("j", "372=8|380=0|"),
                ]
            ),
        ]
    )


def corrupt(random, frame):
    fields = frame.split("\x01")[2:-2]
    for _ in range(random.choice([0, 1, 1, 1, 2, 4])):
        index = random.randrange(
            0 if random.random() < 0.15 else min(5, len(fields) - 1), len(fields)
        )
        match random.randrange(6):
            case 0 | 1:
                fields[index] = f"{fields[index].partition('=')[0]}={random.choice(VALUES)}"
            case 2 | 3:
                place = random.choice([index, len(fields)])
                fields.insert(place, f"{random.choice(TAGS)}={random.choice(VALUES)}")
            case 4 if len(fields) > 1:
                del fields[index]
            case _:
                fields.insert(random.randrange(len(fields) + 1), fields[index])
    return framed("|".join(fields) + "|")


def test_every_answer_is_well_formed_and_nothing_raises(cases, tmp_path):
    seen = set()
    with rig_in(tmp_path) as rig:
        other_client = rig.dial("B")
        other_client.log_on(heartbeat=0)
        session = rig.exchange.acceptor.sessions["A"]
        for random in cases(250):
            a = rig.dial("A", f"10.0.0.{random.randrange(256)}")  # One address would be slowed.
            logon = a.logon(reset=True)
            a.write(corrupt(random, logon) if random.random() < 0.1 else logon)
            rig.settle()
            for _ in range(20):
                if a.line.is_closed:
                    break
                number = session.next_in() + random.choice([0] * 12 + [1, 2])
                sent = corrupt(random, a.frame(*sound_message(random), number=number))
                a.write(sent)
                rig.settle()
                for frame in a.take():
                    assert WELL_FORMED.fullmatch(frame), f"{frame!r} answers {sent!r}"
                    seen.update(re.findall("\x01((?:35|150)=..?)\x01", frame))
            a.close()
            rig.let_pass(60 * 10**9)
            other_client.expect_nothing()
    assert seen >= {"150=0", "150=F", "150=8", "35=9", "35=3", "35=j", "35=W", "35=Y"}
    assert seen >= {"35=AR", "35=AE", "35=AQ", "35=P", "35=AO", "35=AM"}
    with rig_in(tmp_path):  # Whatever got into the journal replays.
        pass
