import pytest

from fleetwake.spatial import InputError
from fleetwake.spatial.tables import read_table

EXPECTED = {"year": [1999, 2000], "catch_t": [1234.5, 7.0], "port": ["Côte", "Bay, North"]}


def read(tmp_path, content, encoding="utf-8"):
    path = tmp_path / "t.csv"
    path.write_bytes(content.encode(encoding) if isinstance(content, str) else content)
    return read_table(path, ["year", "catch_t"], ["port", "vulnerability"], kinds={"port": "text"})


CLEAN = 'year,catch_t,port\n1999,1234.5,Côte\n2000,7,"Bay, North"\n'


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, line_end):
    assert read(tmp_path, CLEAN.replace("\n", line_end), encoding).to_dict("list") == EXPECTED


@pytest.mark.parametrize(
    "content",
    [
        "year;catch_t;port\n1999;1234,5;Côte\n2000;7;Bay, North\n",
        "sep=;\nyear;catch_t;port\n1999;1.234,5;Côte\n2000;7;Bay, North",
        "Year\tCatch (t)\t PORT \n1999\t1 234.5\tCôte\n2000\t7e0\tBay, North\n",
        "Landings by year,,\n,,\nyear,catch_t,port,\n\n"
        '1999,"1,234.5", Côte,\n2000,+7.0,"Bay, North",\n,,,\n',
        'port,notes,catch_t,year\nCôte,,1234.5,1999\n"Bay, North",late,7,2000\n',
    ],
)
def test_tables_as_people_save_them(tmp_path, content):
    assert read(tmp_path, content).to_dict("list") == EXPECTED


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("year;catch_t\n1999;1,234\n", "decimal mark or a thousands mark"),
        ('year,catch_t\n1999,"1,234"\n', "decimal mark or a thousands mark"),
        ("year;catch_t\n1999;1,5\n2000;2.5\n", "line 2 has '1,5'"),
        ("year,catch_t\n1999,1,5\n", "line 2 has more values"),
        ("year,catch_t\n1999,\n", "line 2 has no value for 'catch_t'"),
        ("year,catch_t\n1999,NaN\n", "line 2 has 'NaN'"),
        ("year,catch_t\n1999,5\nTotal,5\n", "line 3 has 'Total'"),
        ("year,cacth_t\n1999,5\n", "Did you mean 'cacth_t'"),
        ("year,catch_t,Catch t\n1999,5,6\n", "two columns"),
        ("year,catch_t,vulnerabilty\n1999,5,1\n", "'vulnerabilty' would be ignored"),
        ("year,catch_t\n", "no rows"),
        ("", "no column is headed 'year'"),
        (b"PK\x03\x04\x14\0\x06\0\x08\0\0\0\0\0", "Save it as"),
    ],
)
def test_a_doubtful_table_is_refused_with_the_cause(tmp_path, content, words):
    with pytest.raises(InputError, match=r"t\.csv") as caught:
        read(tmp_path, content)
    assert words in str(caught.value)


@pytest.mark.parametrize(
    "raw",
    ["Мурманск".encode("cp1251"), "青岛".encode("gbk"), "Côte".encode() + b" \xe9"],
    ids=["cyrillic", "chinese", "stray byte"],
)
def test_text_that_windows_1252_would_garble_is_refused(raw, tmp_path):
    (tmp_path / "t.csv").write_bytes(b"year,port\n1999," + raw)
    with pytest.raises(InputError, match=r"as line 2 shows. Save it as UTF-8"):
        read_table(tmp_path / "t.csv", ["year", "port"], kinds={"port": "text"})


def test_no_break_spaces_are_spaces(tmp_path):
    (tmp_path / "t.csv").write_text("year,port\n1999,Port\u00a0Fairy", "utf-8")
    assert (
        read_table(tmp_path / "t.csv", ["year", "port"], kinds={"port": "text"})["port"][0]
        == "Port Fairy"
    )
