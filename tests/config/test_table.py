import numpy as np
import pandas as pd
import pytest

from nok.config.table import read_table
from nok.errors import InputError, NokWarning

KNOWN = ("alpha", "gamma", "seed", "epsilon", "initial", "t_end")
PLAIN = "alpha,gamma\n0.5,1000\n-1,2500.5\n"
POINTS = [{"alpha": "0.5", "gamma": "1000"}, {"alpha": "-1", "gamma": "2500.5"}]


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "points.csv").write_bytes(text.encode(encoding))
        return read_table(tmp_path / "points.csv", KNOWN)

    return read


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(read, encoding):
    assert [row.values for row in read("Größen\n" + PLAIN, encoding)] == POINTS


@pytest.mark.parametrize(
    "text",
    [
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", "   "),
        PLAIN.replace(",", " , "),
        PLAIN.replace("\n", ",,\n,,,\n\n"),
        "Scan of alpha and gamma and seed,\n\n" + PLAIN + '# a "remark\n',
        "#,alpha,gamma,Notes\n1,0.5,1000,first\n#2,0,0,\n3,-1,2500.5\n,,,the end\n",
        "sep=;\nalpha;gamma\n0,5;1000\n-1;2500,5",
        "Alpha;γ\n0,5;1.000\n−1;2.500,5\n",
        "alpha;gamma\n0.5;1'000\n-1;2\u202f500.5\n",
        'alpha,gamma\n"0,5",1000\n-1,"2500,5"\n',
        'alpha,gamma\n0.5,"1,000"\n-1,"2,500.5"\n',
        ",alpha,gamma\n,0.5,1000\n,alpha,gamma\n,-1,2500.5\n",
    ],
)
def test_layouts(read, text):
    assert [row.values for row in read(text)] == POINTS


def test_rows_know_their_line_and_leave_out_empty_cells(read):
    assert read("Title\n\nalpha;T end;epsilon;initial\n;1,000E+01;2,5h;a,1.npy\n\n1\n") == [
        (4, {"t_end": "1.000E+01", "epsilon": "2.5h", "initial": "a,1.npy"}),
        (6, {"alpha": "1"}),
    ]


@pytest.mark.parametrize("cell", ["#DIV/0!", "#N/A", "#####"])
def test_a_spreadsheet_error_is_not_dropped_as_a_comment(read, cell):
    assert read(f"alpha,gamma\n{cell},1\n") == [(2, {"alpha": cell, "gamma": "1"})]


def test_a_single_column_settles_its_own_marks(read):
    assert [row.values["alpha"] for row in read("alpha\n0,125\n1,125\n")] == ["0.125", "1.125"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("gamma\n1.000\n", r'line 2: gamma: "1.000" could .* write 1.0000 or 1000\.'),
        ("gamma;seed\n1,000;0\n", "write 1.0000 or 1000"),
        ("alpha;gamma\n0.5;2.000\n", "write 2.0000 or 2000"),
        ("alpha\tgamma\n0.5\t2,000\n0,7\t1\n", "write 2.0000 or 2000"),
        ("alpha,gamma\n0,5,1000\n", '"1000" stands under no heading'),
        ("gamma,seed\n1,000\n", "one number or two"),
        ("alpha,gama\n0,1\n", 'line 1: column "gama": unknown setting; did you mean "gamma"'),
        ("gamma,Gamma\n0,1\n", "appears twice"),
        ("gamma\n1\nalpha,gamma\n0,2\n", "line 2: numbers above the header"),
        ('initial,gamma\n"a.npy,1\nb.npy,2\n', "line 2: initial: the cell spans lines"),
        ("0.5,1000\n", "needs a header"),
        ("", "needs a header"),
        ("alpha,gamma\n,\n", "no rows"),
        ("PK\x03\x04", "save the sheet as CSV"),
    ],
)
def test_what_is_in_doubt_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_code_page_is_not_guessed(read):
    with pytest.raises(InputError, match=r"line 2: initial: .* not UTF-8"):
        read("initial\ngröße.npy\n", "cp1252")


@pytest.mark.parametrize(
    "text",
    [
        "# " + PLAIN,
        "#" + PLAIN,
        "% " + PLAIN + "% the end\n",
        "// " + PLAIN,
        "# scan of gamma\n## alpha gamma\n0.5 1000\n-1 2500.5\n# gamma, seed\n",
        "# alpha, gamma\n0.5 1000\n-1 2500.5\n",
        "# alpha gamma\n0.5,1000\n-1,2500.5\n",
        "%\talpha\tgamma\n   0.5   1000\n  -1   2500.5\n",
        "# gamma,alpha\n# alpha,gamma\n0.5,1000\n-1,2500.5\n",
        "# alpha,gamma,seed\n" + PLAIN,
        "#alpha,gamma,seed\n" + PLAIN,
        ",alpha,gamma\n0,0.5,1000\n1,-1,2500.5\n",
        ",,alpha,gamma\nnear,7,0.5,1000\nfar,3,-1,2500.5\n",
        ",Unnamed: 0,index,alpha,gamma\n0,0,4,0.5,1000\n1,1,5,-1,2500.5\n",
        '"","alpha","gamma"\n"1",0.5,1000\n"2",-1,2500.5\n',
        '"";"X";"alpha";"gamma"\n"1";1;0,5;1000\n"2";2;-1;2500,5\n',
        '"alpha" "gamma"\n"3" 0.5 1000\n"7" -1 2500.5\n',
        "Row,alpha,gamma\na,0.5,1000\nb,-1,2500.5\n",
    ],
)
def test_tables_that_scripts_write(read, text):
    assert [row.values for row in read(text)] == POINTS


@pytest.mark.parametrize("delimiter", [",", " ", "\t", ";"])
def test_numpy_and_pandas(tmp_path, delimiter):
    table = pd.DataFrame({"gamma": [1000, 50], "alpha": [0.1, 2.125]})
    np.savetxt(tmp_path / "a", table, delimiter=delimiter, header="gamma,alpha")
    table.to_csv(tmp_path / "b", sep=delimiter.replace(" ", "|"))
    for name in "ab":
        rows = [row.values for row in read_table(tmp_path / name, KNOWN)]
        assert pd.DataFrame(rows).map(float).equals(table.astype(float))


def test_unquoted_row_numbers_without_a_heading_are_pointed_out(read):
    with pytest.warns(NokWarning, match="taken for a row number"):
        assert [row.values for row in read("  alpha gamma\n0 0.5 1000\n1 -1 2500.5\n")] == POINTS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",gamma\n0.5,1000\n", '"0.5" stands under no heading'),
        ("alpha,gamma\n0,5,1000\n1,5,2000\n", "stands under no heading"),
        ("# alpha,gama\n0,1\n", 'did you mean "gamma"'),
        ("# alpha gama\n0 1\n", 'did you mean "gamma"'),
        ("# scan of gamma\n100\n", "unknown setting"),
    ],
)
def test_an_index_or_a_comment_hides_no_mistake(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_table_stops_at_the_limit_of_a_study(read, monkeypatch):
    monkeypatch.setattr("nok.config.table.MAX_POINTS", 2)
    with pytest.raises(InputError, match="too many rows; the limit is 2"):
        read("seed\n1\n2\n3\n")
