import datetime
import gzip
import hashlib
import http.server
import io
import pickle
import re
import threading
from functools import partial

import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

import engine
from engine import RatescopeError
from engine.formats.gathering import Cutting, gather
from engine.sources.download import download_mnist

VALUES = np.array([[1.5, -2.25], [1234.5, 0.125], [3, 4], [-0.5, 6e-3], [7, 8], [9.75, 10]])
CLEAN = "x,y\n" + "".join(f"{a},{b}\n" for a, b in VALUES)
ROWS = CLEAN.splitlines()[1:]
IMAGES = np.random.default_rng(0).integers(256, size=(4, 32, 32, 3), dtype=np.uint8)


def read(content, name="a.csv", **settings):
    return gather(
        [(name, content if isinstance(content, bytes) else content.encode())], Cutting(**settings)
    )


FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "code page": CLEAN.replace("x", "größe").encode("cp1252"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "thousands": CLEAN.replace(",", ";").replace(".", ",").replace("1234", "1.234"),
    "quoted thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "declared separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "title and footer": f"Survey of 2021\n\n{CLEAN}\nSource: ours\n",
    "no header": "\n".join(ROWS),
    "spaces": "\n".join(ROWS).replace(",", "   "),
    "pandas": ",0,1\n" + "".join(f"{i},{row}\n" for i, row in enumerate(ROWS)),
    "text and dates": "name,x,y,day\n" + "".join(f'"Doe, J",{row},2020-01-02\n' for row in ROWS),
    "blank rows": CLEAN.replace("\n", "\n,\n\n"),
    "missing cells": CLEAN.replace("3.0,4.0", "5,\nNA,1\n3.0,4.0"),
    "full-width digits": CLEAN.replace("1.5", "１.５"),
    "totals": "name,x,y\n" + "".join(f"a,{row}\n" for row in ROWS) + "Total,1255.25,19.9\n",
    "spreadsheet error": CLEAN + "#DIV/0!,1\n",
    "trailing minus": re.sub(r"-([\d.]+)", r"\1-", CLEAN),
    "brackets": re.sub(r"-([\d.]+)", r"(\1)", CLEAN),
    "dollars": re.sub(r"(\d[\d.]*)", r"$\1", CLEAN),
    "accounts": re.sub(r"-([\d.]+)", r"($ \1)", CLEAN).replace("1234.5", '"$1,234.50"'),
    "euros": re.sub(r"(\d[\d,]*)", "\\1\u00a0€", CLEAN.replace(",", ";").replace(".", ",")),
    "codes": re.sub(r"(-?\d[\d.]*)", r"CHF \1", CLEAN),
    "percent": re.sub(r"(\d[\d.]*)", r"\1 %", CLEAN),
    "en dash": CLEAN.replace("-", "–"),
    "text formulas": re.sub(r"(-?\d[\d.]*)", r'"=""\1"""', CLEAN),
    "typographic minus": CLEAN.replace(",-", ", −"),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_table_reads_the_same_however_saved(form):
    assert np.array_equal(read(FORMS[form]).samples, VALUES)


@pytest.mark.parametrize(
    ("form", "note"),
    [
        ("missing cells", "2 row(s) with a missing cell: line 4, 5"),
        ("text and dates", "name, day: not numbers"),
        ("pandas", "an index"),
        ("title and footer", "line 1, 11"),
    ],
)
def test_what_is_left_out_is_said(form, note):
    assert note in " ".join(read(FORMS[form]).notes)


@pytest.mark.parametrize("name", ["a.data", "a.log", "readings"])
def test_a_table_is_known_by_its_content(name):
    assert np.array_equal(read(CLEAN, name).samples, VALUES)


def test_numbers_stored_as_text_in_a_workbook_are_numbers():
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Report", 2021])
    sheet = book.create_sheet("Data")
    for line in FORMS["brackets"].splitlines():
        sheet.append(line.split(","))
    book.save(buffer)
    assert np.array_equal(read(buffer.getvalue(), "a.xlsx").samples, VALUES)


def test_mixed_units_are_refused_with_the_option_that_settles_them():
    text = "a,b\n5%,$1\n0.07,€2\n"
    with pytest.raises(RatescopeError, match="percent='fraction'"):
        read(text)
    with pytest.raises(RatescopeError, match="drop='b'"):
        read(text, percent="fraction")
    assert read(text, percent="fraction", drop="b").samples.tolist() == [[0.05], [0.07]]


def test_every_column_that_is_dropped_is_named():
    text = "x,t1,t2,t3,t4,t5,y,void\n" + "".join(f"{a},p,q,r,s,t,{b},\n" for a, b in VALUES)
    assert read(text).notes == (
        "Left out t1, t2, t3, t4, t5: not numbers.",
        "Left out void: empty.",
    )


def test_labels_come_from_a_column():
    text = "x,Class,kind\n1.5,7,a\n2.5,3,b\n,3,b\n4.5,7,b\n"
    assert (read(text).samples.tolist(), read(text).labels.tolist()) == (
        [[1.5], [2.5], [4.5]],
        [1, 0, 1],
    )
    assert read(text, label="kind").labels.tolist() == [0, 1, 1]


def test_one_column_with_decimal_commas():
    assert read("height\n1,5\n2,25\n3\n4,5\n").samples.ravel().tolist() == [1.5, 2.25, 3, 4.5]


def test_an_ambiguous_mark_is_asked_about_not_guessed():
    text = "a;b\n1,234;5\n2,500;6\n"
    with pytest.raises(RatescopeError, match="line 2, 1,234 could have"):
        read(text)
    assert [read(text, decimal=mark).samples[0, 0] for mark in ",."] == [1.234, 1234]


def test_a_workbook_reads_as_its_csv():
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    sheet = book.create_sheet("Data")
    for row in [
        ["A title"],
        [],
        ["x", "y", "when"],
        *([*row, datetime.date(2020, 1, 2)] for row in VALUES.tolist()),
    ]:
        sheet.append(row)
    book.save(buffer)
    assert np.array_equal(read(buffer.getvalue(), "a.xlsx").samples, VALUES)


def test_published_and_channels_first_files_give_the_same_images():
    planes, labels = IMAGES.transpose(0, 3, 1, 2), np.array([3, 0, 1, 2], np.uint8)
    batch = np.column_stack([labels, planes.reshape(4, -1)]).tobytes()
    cifar = gather(
        [("data_batch_1.bin", batch), ("test_batch.bin", batch[:3073]), ("readme.html", b"")],
        Cutting(),
    )
    svhn, array = io.BytesIO(), io.BytesIO()
    savemat(svhn, {"X": np.moveaxis(IMAGES, 0, 3), "y": np.array([[3], [10], [1], [2]], np.uint8)})
    np.savez(array, x=planes, y=labels)
    for found in (cifar, read(svhn.getvalue(), "train.mat"), read(array.getvalue(), "a.npz")):
        assert np.array_equal(found.samples, IMAGES)
        assert np.array_equal(found.labels, labels)
    assert np.array_equal(cifar.held_out, IMAGES[:1])


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.csv", CLEAN.replace("3.0", "three"), "line 4, x holds 'three'"),
        ("a.csv", CLEAN.replace("1.5", "about 1.5"), "line 2, x holds"),
        ("a.csv", "just,words\n", "no numbers"),
        ("a.xlsx", b"PK no", "damaged"),
        ("a.bin", b"123", "not a CIFAR-10 batch"),
        ("a.mat", b"123", "not a MAT file"),
        ("data_batch_1", pickle.dumps({}), "numpy.save"),
        ("model.pth", b"PK", "never loaded"),
    ],
)
def test_bad_files_name_their_cause(name, content, cause):
    with pytest.raises(RatescopeError, match=cause):
        read(content, name)


def test_lambda_adapts_to_the_scale_and_few_rows_are_warned_of():
    x = engine.source("banana").held_out(500)
    small, large = engine.source(x), engine.source(1000 * x + 1e6)
    assert np.array(large.ladder()) * 1e6 == pytest.approx(small.ladder(), rel=0.01)
    assert "overfit" in " ".join(small.notes())
    assert "overfit" not in " ".join(engine.source(np.tile(x, (9, 1))).notes())


def test_downloads_are_verified_cached_and_never_left_damaged(tmp_path):
    requests = []

    class Mirror(http.server.SimpleHTTPRequestHandler):
        def log_message(self, *arguments):
            requests.append(self.path)

    (tmp_path / "good.gz").write_bytes(gzip.compress(b"digits"))
    (tmp_path / "cut.gz").write_bytes(gzip.compress(b"digits")[:-6])
    checksum, folder = hashlib.md5(b"digits").hexdigest(), tmp_path / "cache"
    with http.server.HTTPServer(("127.0.0.1", 0), partial(Mirror, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}"
        for _ in range(2):
            assert list(download_mnist(folder, url, {"good": checksum})) == ["good"]
        assert requests == ["/good.gz"]
        for wanted, cause in [
            ({"good": "0"}, "wrong checksum"),
            ({"cut": checksum}, "Could not fetch"),
            ({"gone": checksum}, "404"),
        ]:
            with pytest.raises(RatescopeError, match=cause):
                list(download_mnist(folder, url, wanted))
        server.shutdown()
    assert [path.read_bytes() for path in folder.iterdir()] == [b"digits"]


def test_a_header_of_years_and_an_unnamed_total_are_not_data():
    rows = np.random.default_rng(0).integers(1, 999, (12, 3))
    lines = [[2021, 2022, 2023], *rows.tolist(), rows.sum(0).tolist()]
    found = read("".join(f"place,{a},{b},{c}\n" for a, b, c in lines))
    assert (found.form.columns, found.samples.tolist()) == (("2021", "2022", "2023"), rows.tolist())


@pytest.mark.parametrize("units", ["m,kg", "(inch),(°F)", "[-],[m/s]", "%,$", ",km/h", "°C,hPa/m"])
def test_a_line_of_units_is_not_the_header(units):
    found = read(CLEAN.replace("x,y", f"Survey\nsize,load\n{units}"))
    assert found.form.columns == ("size", "load")
    assert np.array_equal(found.samples, VALUES)
    assert "Left out line 3: units." in found.notes


@pytest.mark.parametrize(
    ("head", "columns"),
    [("Survey\nm,s", ("m", "s")), ("place,place\nm,s", ("m", "s")), ("by,us\nx,y", ("x", "y"))],
)
def test_a_title_or_a_group_is_not_the_header(head, columns):
    assert read(CLEAN.replace("x,y", head)).form.columns == columns


def test_names_survive_a_stray_byte_and_a_guessed_code_page_is_said():
    named = CLEAN.replace("x", "größe")
    assert read(named.encode() + b"\xa0").form.columns == ("größe", "y")
    assert "not valid UTF-8" in read(CLEAN.replace("x", "вес").encode("cp1251")).notes[0]
    assert not read(named).notes
