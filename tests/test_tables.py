"""Seeded property tests: a table written in any dialect reads back whole."""

import bz2
import csv
import gzip
import io
import lzma
import re

import numpy as np
import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

import gosde_nb as go

NOTES = ["ok", "#7", "run #2", "see #2, restarted", 'a 5" disc', "a;b|c", "two\nlines", "café", "", "it's 3.5", "#N/A"]
SPELLINGS = [repr, "{:.17e}".format, lambda value: f"{value:+.17E}".replace("E", "D")]
DIALECTS = st.fixed_dictionaries(
    {
        "separator": st.sampled_from(",;\t| "),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "end": st.sampled_from(["\n", "\r\n", "\r"]),
        "mark": st.sampled_from(".,"),
        "spell": st.sampled_from(SPELLINGS),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]),
        "pack": st.sampled_from([bytes, gzip.compress, bz2.compress, lzma.compress]),
        "title": st.sampled_from(["", "Run 3, 300 K\n\n", "# made by a script\n"]),
        "between": st.sampled_from(["", "\n", '# a "remark\n']),
        "order": st.permutations(range(6)),
    }
)
ROWS = st.lists(
    st.tuples(st.lists(st.floats(-1e30, 1e30), min_size=5, max_size=5), st.sampled_from(NOTES)), min_size=1, max_size=3
)


def written(rows, dialect):
    def line(cells):
        text = io.StringIO()
        writer = csv.writer(text, delimiter=dialect["separator"], quoting=dialect["quoting"], lineterminator="\n")
        writer.writerow([cells[i] for i in dialect["order"]])
        return text.getvalue()

    lines = [dialect["title"] + line(["x", "Y", "fx", "force_y", "Energy", "note"])]
    for values, note in rows:
        note = note or "-" * (dialect["separator"] == " ")  # spaces cannot mark an empty cell
        lines.append(line([dialect["spell"](value).replace(".", dialect["mark"]) for value in values] + [note]))
    text = dialect["between"].join(lines).replace("\n", dialect["end"])
    return dialect["pack"](text.encode(dialect["encoding"]))


@seed(1)
@settings(max_examples=400, deadline=None, database=None)
@given(ROWS, DIALECTS)
def test_any_dialect_reads_back(tmp_path_factory, rows, dialect):
    path = tmp_path_factory.getbasetemp() / "dialect.txt"
    path.write_bytes(written(rows, dialect))
    data = go.read_dataset(path)
    assert np.c_[data.states, data.forces, data.energies].tolist() == [values for values, _ in rows]


@seed(2)
@settings(max_examples=300, deadline=None, database=None)
@given(st.lists(st.text('ab #",;1', max_size=5), min_size=3, max_size=3), st.booleans())
def test_no_unquoted_note_loses_a_row_unseen(tmp_path_factory, notes, first):
    rows = [("note", "x,fx"), *((note, f"{i},2") for i, note in enumerate(notes))]
    path = tmp_path_factory.getbasetemp() / "notes.csv"
    path.write_text("\n".join(",".join(row if first else row[::-1]) for row in rows))
    try:
        states = go.read_dataset(path).states[:, 0].tolist()
    except (ValueError, go.AccuracyWarning) as error:
        assert set("".join(notes)) & set('#",'), "these notes have one meaning"
        assert re.search(r"line \d", str(error))
        return
    assert states == [0, 1, 2]


def read(tmp_path, text, **options):
    (tmp_path / "f.csv").write_text(text)
    return go.read_dataset(tmp_path / "f.csv", **options)


@pytest.mark.parametrize(
    "text",
    [
        "x,fx\n1,2 # checked, twice\n#9,9\n3,4\nx,fx\n",
        "label,x,fx\n#1,1,2\n#2,3,4\n",
        "label x fx\nrun#1 1 2\n#b 3 4 # late\n",
        "a,b,c,x,fx\nrun #1,on,off,1,2\nrun #2,on,off,3,4\n",
        "x,fx\n# fx,x are in eV\n1,2\n3,4",
        "```\nx,fx\n-,\n1,2\n3,4\n```\n",
    ],
)
def test_hashes_and_other_lines_without_a_row(tmp_path, text):
    data = read(tmp_path, text)
    assert np.c_[data.states, data.forces].tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    "text, message",
    [
        ("step,x,fx\n1,1,2\n#2,3,4\n", "could be a row.*line 3"),
        ("x,fx,E_dft\n1,2,3\n", "E_dft"),
        ("run,x,fx\na,1,2\nb,3,4\nTotal,4,6\n", "totals.*line 4"),
        ("x,fx,f_psi\n1,2,3\n", "f_psi"),
        ("x,fx,energy\n1,2,\n3,4,5\n", "missing in 1 of 2"),
    ],
)
def test_what_is_left_out_is_told(tmp_path, text, message):
    with pytest.warns(go.AccuracyWarning, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize(
    "text, options, message",
    [
        ('x,fx,note\n1,2,"open\n3,4,b\n', {}, "line 2 opens a quote"),
        ("x,y,fx,fy\n1,2,3,4\nx,y,fy,fx\n1,2,3,4\n", {}, "line 3"),
        ("# x fx\n1 2\n# fx x\n1 2\n", {}, "line 3"),
        ("\x01\x02\x03" * 20, {}, "not text"),
        pytest.param(("a," * 40_000 + "\n") * 100, {}, "line 3: no states", id="the search for a header is short"),
        ("1,oops\n3,4\n", {"states": 0, "forces": 1}, "line 1.*'oops'"),
    ],
)
def test_ambiguous_tables_are_refused(tmp_path, text, options, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, text, **options)


def test_named_states_take_their_own_forces(tmp_path):
    assert read(tmp_path, "x,y,fx,fy\n1,2,3,4\n", states=["y", "x"]).forces.tolist() == [[4, 3]]


@pytest.mark.parametrize(
    "text",
    [
        "track,t,x\n#1,0,1\n#1,1,2\n#2,0,3\n#2,1,4\n",
        "t,x,track\n0,1,cell #1\n1,2,cell #1 # late\n0,3,cell #2\n1,4,cell #2\n",
        't,x,note\n0,1,"two\nlines"\n1,2,a\n0,3,b\n1,4,c\n',
    ],
)
def test_a_series_has_the_same_rows_as_a_table(tmp_path, text):
    (tmp_path / "f.csv").write_text(text)
    assert [each[:, 0].tolist() for each in go.read_paths(tmp_path / "f.csv").states] == [[1, 2], [3, 4]]


def test_a_late_fault_has_its_own_line(tmp_path):
    with pytest.raises(ValueError, match="line 1503, column 'fx': '2024-03-01'"):
        read(tmp_path, "x,fx\n# a remark\n" + "1,2\n" * 1500 + "1,2024-03-01\n")
