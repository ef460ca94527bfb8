import pytest

from gateway.config.encoding import UNREADABLE, decode


@pytest.mark.parametrize(
    "name",
    ["ﾔﾏﾀﾞ", "ｽｽﾞｷ", "ﾎﾝﾀﾞ", "ｺﾞｰﾙﾄﾞ", "ﾀﾅｶ", "ﾓﾘ", "JAﾐｴ", "ｶ)ABC", "ABC(ｶ)", "ｻｲﾄｳ ﾀﾛｳ", "Aｶ ﾔﾏﾀﾞ"],
)
def test_a_few_half_width_kana_are_read_where_nothing_else_is_likely(name):
    text = f"id,name\nK1,{name}\n"
    assert decode(text.encode("cp932")) == text


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *((name, "euc_jp") for name in ("山田", "五木", "三和", "やまだ", "國井", "金")),
        *((name, "cp1252") for name in ("AÇÃO", "Acme ©", "Acme ® X", "A × B", "£ 5", "Nº 1")),
        ("ｻｲﾄｳ", "cp932"),  # The same bytes are two common kanji in EUC-JP.
    ],
)
def test_text_that_could_be_in_another_encoding_is_not_taken_for_kana(name, encoding):
    assert UNREADABLE in decode(f"id,name\nK1,{name}\n".encode(encoding))


@pytest.mark.parametrize("name", ["Müller", "Fund β", "да", "رجب", "Иван и Ко", "½ ¥"])
def test_short_utf8_is_not_taken_for_kana(name):
    assert decode(name.encode()) == name
