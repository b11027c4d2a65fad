"""MATLAB's files and workbooks. What SciPy can't write is framed here as MathWorks documents it."""

import datetime
import struct
import zlib
from contextlib import nullcontext

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
import xlwt
from files.table import FRAME, T, U, Y, assert_clean, saved, zipped

import sysidlib as sid


def mat(variables, **options):
    return saved(lambda file: scipy.io.savemat(file, variables, **options))


def structs(*elements):
    fields = [(name, object) for name in elements[0]]
    return np.array([tuple(each.values()) for each in elements], dtype=fields)


def cells(*values):
    array = np.empty(len(values), dtype=object)
    array[:] = values
    return array


def element(kind, body):
    return struct.pack("<II", kind, len(body)) + body + bytes(-len(body) % 8)


def matrix(kind, *parts):
    return element(14, element(6, struct.pack("<II", kind, 0)) + b"".join(parts))


def an_object(name, kind):
    return matrix(
        17, *(element(1, text.encode()) for text in (name, "MCOS", kind)), element(14, b"")
    )


SCOPE = {
    "time": T,
    "signals": structs({"values": U, "label": "volt"}, {"values": Y, "label": "speed"}),
}
DSPACE = {
    "X": {"Name": "", "Data": T},
    "Y": structs(
        {"Name": "In1", "Path": "volt", "Data": U}, {"Name": "In1", "Path": "speed", "Data": Y}
    ),
}
NESTED = {
    "by index": ({"s": SCOPE}, "s.signals(1).values", "s.signals(2).values", "s.time"),
    "by the end of a path": ({"s": SCOPE}, "signals(1).values", "signals(2).values", "time"),
    "by label": ({"s": SCOPE}, "volt", "Speed", "time"),
    "dspace": ({"rec": DSPACE}, "volt", "rec.Y(2).Data", "rec.X(1).Data"),
    "cells": ({"c": cells(T, U, Y)}, "c{2}", "c{3}", "c{1}"),
    "one cell": ({"c": cells(np.c_[T, U, Y], "note")}, "c{1}[1]", "c{1}[2]", "c{1}[0]"),
    "a struct a sample": (
        {"r": structs(*({"t": t, "u": u, "y": y} for t, u, y in zip(T, U, Y, strict=True)))},
        "r.u",
        "y",
        "r(:).t",
    ),
    "stamps in cells": (
        {"t": cells(*(f"10:00:{t:04.1f}" for t in T)), "u": U, "y": Y},
        "u",
        "y",
        "t",
    ),
    "iddata": (
        {"Ts": 9, "z": {"In": cells(U), "Out": cells(Y), "Ts": cells(0.5)}},
        "In",
        "Out",
        None,
    ),
    "a rate": ({"u": U, "y": Y, "Fs": 2, "Ts": 0}, "u", "y", None),
    "plain vectors count first": ({"c": cells(T, T), "u": U, "y": Y, "dt": 0.5}, 0, 1, None),
}


def write_73(group, name, value):
    def referred(values):
        store = group.file.require_group("#refs#")
        return np.array(
            [[write_73(store, f"n{len(store)}", each).ref] for each in values], h5py.ref_dtype
        )

    kind = "struct"
    if isinstance(value, dict):
        node = group.create_group(name)
        for field, each in value.items():
            write_73(node, field, each)
    elif isinstance(value, str):
        node, kind = (
            group.create_dataset(name, data=np.c_[[*map(ord, value)] or [0, 0]].astype("u2")),
            "char",
        )
        node.attrs.update({} if value else {"MATLAB_empty": 1})
    elif np.asarray(value).dtype.names:
        node = group.create_group(name)
        for field in value.dtype.names:
            node[field] = referred(value[field])
    elif np.asarray(value).dtype == object:
        node, kind = group.create_dataset(name, data=referred(value)), "cell"
    else:
        node, kind = group.create_dataset(name, data=np.atleast_2d(value).T), "double"
    node.attrs["MATLAB_class"] = np.bytes_(kind)
    return node


def mat_73(variables, then=lambda file: None):
    def write(buffer):
        with h5py.File(buffer, "w", userblock_size=512, track_order=True) as file:
            for name, value in variables.items():
                write_73(file, name, value)
            then(file)

    return b"MATLAB 7.3 MAT-file".ljust(512) + saved(write)[512:]


@pytest.mark.parametrize("case", NESTED)
@pytest.mark.parametrize("write", [mat, lambda each: mat(each, do_compression=True), mat_73])
def test_nested_variables(load, case, write):
    variables, u, y, time = NESTED[case]
    assert_clean(load(write(variables), "a.mat", u=u, y=y, time=time))


def test_version_4_and_a_matrixs_index_is_no_unit(load):
    data = load(mat({"m": np.c_[T, U, Y]}, format="4"), "a.mat", u="m[1]", y="m[2]", time="m[0]")
    assert_clean(data)
    assert data.time_unit is None


@pytest.mark.parametrize(
    "kind", ["single", *(f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64))]
)
def test_each_class_of_number(load, kind):
    u = np.arange(30).astype(kind)

    def add(file):
        file.create_dataset("u", data=u[None]).attrs["MATLAB_class"] = np.bytes_(kind)

    for content in (mat({"u": u, "y": Y}), mat_73({"y": Y}, add)):
        assert load(content, u="u", time=None).u.tolist() == list(range(30))


@pytest.mark.parametrize(("rate", "dt", "unit"), [(0.5, 2, "s"), (0, 1, None), (-2, 1, None)])
def test_a_rate_in_a_variable(load, rate, dt, unit):
    data = load(mat({"u": U, "y": Y, "fs": rate}), u="u", time=None)
    assert (data.dt, data.time_unit) == (dt, unit)


@pytest.mark.parametrize("write", [mat, mat_73])
def test_two_samples_are_a_vector_however_they_are_stored(load, write):
    variables = {"r": structs({"u": 1, "y": 3}, {"u": 2, "y": 4}), "c": cells(5, 6)}
    assert load(write(variables), u="r.u", y="c", time=None).y.tolist() == [5, 6]
    square = load(write({"m": np.array([[1.0, 2], [3, 4]])}), u="m[0]", y="m[1]", time=None)
    assert square.u.tolist() == [1, 3]


def test_a_sheet_of_two_rows_or_one_column_is_no_table(load):
    def write(file):
        with pd.ExcelWriter(file) as book:
            FRAME[:2].to_excel(book, sheet_name="settings", index=False)
            FRAME["t"].to_excel(book, sheet_name="list", index=False)
            FRAME[["Wärme", "y"]][:3].to_excel(book, sheet_name="log", index=False)

    assert len(load(saved(write), time=None)) == 3


def test_a_stated_unit_becomes_seconds(load):
    content = mat({"z": {"u": U, "y": Y, "Ts": 2, "TimeUnit": "minutes"}})
    data = load(content, u="u", time=None)
    assert (data.dt, data.time_unit) == (120, "s")


@pytest.mark.parametrize(
    ("variables", "key", "cause"),
    [
        ({"s": SCOPE}, "current", r"1: 's.signals\(1\).values'.*'volt' is s.signals\(1\)"),
        ({"rec": DSPACE}, "In1", r"Y\(1\).Data.*Y\(2\).Data.*all called"),
        ({"u": U * 1j}, "u", "complex"),
        ({"u": 3}, "u", "no vectors"),
    ],
)
def test_a_variable_that_is_no_signal(load, variables, key, cause):
    with pytest.raises(sid.DataError, match=cause):
        load(mat(variables), u=key, y=key, time=None)


def test_bad_variables_are_located(load):
    with pytest.raises(sid.DataError, match="'y' has 30, 'Wärme' has 29"):
        load(saved(lambda file: np.savez(file, Wärme=U[1:], y=Y)), time=None)
    with pytest.raises(sid.DataError, match="In entry 4 of 'y': the value is infinite"):
        load(saved(lambda file: np.savez(file, t=T, Wärme=U, y=np.where(T == 2, np.inf, Y))))


def test_numpys_records_and_durations(load):
    log = np.rec.fromarrays([(1000 * T).astype("m8[ms]"), U, Y], names="t,u,y")
    assert_clean(load(saved(lambda file: np.savez(file, log=log)), u="u"))


def test_objects_are_passed_over_or_named(load):
    objects = an_object("G", "tf") + an_object("volt", "timeseries") + an_object("log", "table")
    content = mat({"t": T, "u": U}) + objects + mat({"y": Y})[128:]
    assert_clean(load(content, u="u"))
    for key, advice in {
        "volt": "volt.Data and volt.Time",
        "log.u": "writetable",
        "G": "a tf object",
        "v": r"objects \['G'",
    }.items():
        with pytest.raises(sid.DataError, match=advice):
            load(content, u=key)


def test_version_73_names_its_objects_and_follows_no_link_out_of_the_file(load, tmp_path):
    (tmp_path / "other.h5").write_bytes(mat_73({"u": U}))
    U.tofile(tmp_path / "raw")

    def add(file):
        file.create_dataset("volt", data=[1, 2]).attrs["MATLAB_class"] = np.bytes_("timeseries")
        file["linked"] = h5py.ExternalLink(tmp_path / "other.h5", "u")
        file.create_dataset("raw", (30,), float, external=[(str(tmp_path / "raw"), 0, 240)])

    content = mat_73({"t": T, "y": Y}, add)
    for key, cause in {"volt": "timeseries", "linked": "no column", "raw": "no column"}.items():
        with pytest.raises(sid.DataError, match=cause):
            load(content, u=key)


def compressed(variable):
    packed = zlib.compress(variable)
    return struct.pack("<II", 15, len(packed)) + packed


def hollow(kind, *more):
    """It claims a million entries, and has none."""
    return matrix(kind, element(5, struct.pack("<ii", 1000, 1000)), element(1, b"big"), *more)


SIGNALS = {"t": T, "u": U, "y": Y}


@pytest.mark.parametrize(
    "content",
    [
        mat(SIGNALS | {"s": {"inner": {"big": np.zeros(130_000)}}}, do_compression=True),
        mat(SIGNALS | {"c": cells(np.zeros(70_000), np.zeros(60_000))}, do_compression=True),
        mat(SIGNALS | {"a": np.zeros(70_000), "b": np.zeros(60_000)}, do_compression=True),
        mat(SIGNALS) + hollow(1),
        mat(SIGNALS) + compressed(hollow(4, element(16, b""))),
        mat(SIGNALS) + hollow(2, element(5, struct.pack("<i", 2)), element(1, b"a\0")),
        mat_73(SIGNALS, lambda file: file.create_dataset("big", (130_000,), float)),
    ],
    ids=range(7),
)
def test_the_limit_bounds_what_is_unpacked(load, monkeypatch, content):
    monkeypatch.setattr("sysidlib.files.content.MAX_FILE_BYTES", 10**6)
    assert len(content) < 20_000
    with pytest.raises(sid.DataError, match="unpacks to more"):
        load(content, u="u")


def test_what_only_looks_large_is_within_the_limit(load, monkeypatch):
    monkeypatch.setattr("sysidlib.files.content.MAX_FILE_BYTES", 10**6)
    large = {"picture": np.zeros((900, 900), "u1"), "mesh": scipy.sparse.eye(5000, format="csc")}
    assert_clean(load(mat(SIGNALS | large, do_compression=True), u="u"))


def test_a_cut_file_is_damaged(load):
    with pytest.raises(sid.DataError, match=r"damaged.*cut short"):
        load(mat(SIGNALS)[:-50], u="u")


def xlsx(rows, **more):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for place, value in more.items():
        book.active[place] = value
    return saved(book.save)


def xls(rows):
    book = xlwt.Workbook()
    book.add_sheet("notes").write(0, 0, "Run 7")
    sheet = book.add_sheet("log")
    for number, row in enumerate(rows):
        for column, value in enumerate(row):
            sheet.write(number, column, value)
    return saved(book.save)


def ods(rows):
    def cell(value):
        kind = (
            f'"string"><text:p>{value}</text:p'
            if isinstance(value, str)
            else f'"float" office:value="{value}"'
        )
        return f"<table:table-cell office:value-type={kind}></table:table-cell>"

    table = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    content = (
        '<office:document-content><office:body><office:spreadsheet><table:table table:name="log">'
        f"{table}</table:table></office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped(
        {"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content}
    )


ROWS = [list(FRAME), *FRAME.to_numpy().tolist()]


@pytest.mark.parametrize("write", [xlsx, xls, ods])
def test_each_kind_of_workbook(load, write):
    assert_clean(load(write([["Run 7"], *ROWS])))
    assert_clean(load(write([["Ts", 0.5], *ROWS]), time=None))
    with pytest.raises(sid.DataError, match="row 3, column 'y'"):
        load(write([*ROWS[:2], [0.5, 1, "oops"], *ROWS[3:]]))


@pytest.mark.parametrize("place", ["XFD1048576", "XFD1", "XFD9", "A900000", "C900000"])
def test_a_stray_cell_far_out(load, place):
    assert_clean(load(xlsx(ROWS, **{place: "x"})))


@pytest.mark.parametrize("place", ["XFD99", "A99", "C99"])
def test_a_stray_number_under_the_table_is_left_out_aloud(load, place):
    with pytest.warns(sid.MissingDataWarning, match="Row 99"):
        assert_clean(load(xlsx(ROWS, **{place: 7}), time=None, dt=0.5))


def test_a_sheet_by_its_position(load):
    def write(file):
        with pd.ExcelWriter(file) as book:
            (2 * FRAME).to_excel(book, sheet_name="first", index=False)
            FRAME.to_excel(book, sheet_name="second", index=False)

    assert_clean(load(saved(write), sheet=1))
    assert load(saved(write), sheet="0").dt == 1
    for sheet in (2, "third"):
        with pytest.raises(sid.DataError, match=r"no sheet .*\['first', 'second'\]"):
            load(saved(write), sheet=sheet)


def test_an_empty_row_and_an_error_in_a_sheet(load):
    with pytest.warns(sid.MissingDataWarning, match="Row 6 has only empty"):
        data = load(xlsx([*ROWS[:5], [], *ROWS[5:]], C3="#DIV/0!", F9=5), time=None)
    assert (len(data), np.flatnonzero(data.missing).tolist()) == (30, [1])


def test_durations_of_over_a_day_in_a_sheet(load):
    hours = [datetime.timedelta(hours=2 * k) for k in range(30)]
    rows = [ROWS[0], *zip(hours, U, Y, strict=True)]
    assert load(xlsx(rows)).dt == 7200
    # With the format of a time of day, they come back as dates in January 1900.
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
        book.active.cell(book.active.max_row, 1).number_format = "h:mm:ss"
    assert load(saved(book.save)).dt == 7200


def unreadable(kind, name, *more):
    return matrix(kind, element(5, struct.pack("<ii", 1, 1)), element(1, name), *more)


def one_field(name, value):
    return element(5, struct.pack("<i", 8)), element(1, name.ljust(8, b"\0")), value


def test_function_handles_and_the_nameless_variable_are_passed_over(load):
    broken = element(14, element(6, struct.pack("<II", 99, 0)))
    assert_clean(load(mat(SIGNALS) + unreadable(16, b"f", broken) + unreadable(1, b""), u="u"))


def test_a_function_handle_in_a_struct_is_no_signal(load):
    # The variable's own element, without the file's header, serves as what the handle holds.
    handle = unreadable(16, b"", mat({"code": {"values": U}})[128:])
    content = mat(SIGNALS) + unreadable(2, b"s", *one_field(b"f", handle))
    assert_clean(load(content, u="u"))
    with pytest.raises(sid.DataError, match="no column 'values'"):
        load(content, u="values")


def test_an_object_in_a_struct_is_named_by_its_class(load):
    content = mat(SIGNALS) + unreadable(2, b"s", *one_field(b"volt", an_object("", "timeseries")))
    with pytest.raises(sid.DataError, match=r"'s\.volt' is a timeseries object"):
        load(content, u="volt")


@pytest.mark.parametrize("more", [(), (element(1, b"thing"),)], ids=["struct", "object"])
@pytest.mark.parametrize(("fields", "fits"), [(1, True), (2, False)])
def test_each_field_of_each_element_counts_against_the_limit(load, monkeypatch, more, fields, fits):
    monkeypatch.setattr("sysidlib.files.content.MAX_FILE_BYTES", 30_000)
    names = element(5, struct.pack("<i", 2)), element(1, b"a\0b\0"[: 2 * fields])
    size, empties = element(5, struct.pack("<ii", 100, 1)), element(14, b"") * 100 * fields
    content = mat(SIGNALS) + matrix(
        3 if more else 2, size, element(1, b"s"), *more, *names, empties
    )
    with nullcontext() if fits else pytest.raises(sid.DataError, match="unpacks to more"):
        assert_clean(load(content, u="u"))


def test_a_character_counts_far_less_than_a_cell(load, monkeypatch):
    monkeypatch.setattr("sysidlib.files.content.MAX_FILE_BYTES", 30_000)
    assert_clean(load(mat(SIGNALS | {"note": "x" * 7000, "c": cells(*range(9))}), u="u"))


def test_version_73_has_empty_arrays_and_lone_structs(load):
    def add(file):
        # An empty array is stored as its dimensions.
        file.create_dataset("none", data=[0, 0]).attrs["MATLAB_empty"] = 1
        file.create_dataset("nothing", (0,), float)

    content = mat_73({"s": structs({"u": U, "y": Y}), "cell": {"c": cells(T)}}, add)
    assert_clean(load(content, u="s.u", time="c"))
    with pytest.raises(sid.DataError, match=r"are 0: 's.u', 1: 's.y', 2: 'cell.c'\.$"):
        load(content, u="none")


@pytest.mark.parametrize(
    ("variables", "labelled"),
    [
        ({"s": {"name": "volt", "u": U}}, True),
        ({"name": "volt", "u": U}, False),
        ({"s": {"name": "volt", "u": np.c_[U, U]}}, False),
    ],
)
def test_a_label_names_only_the_vector_beside_it_in_a_struct(load, variables, labelled):
    with nullcontext() if labelled else pytest.raises(sid.DataError, match="no column 'volt'"):
        assert_clean(load(mat(variables | {"y": Y, "t": T}), u="volt"))


def test_only_vectors_are_listed(load):
    others = {"gain": 3, "pair": [1, 2], "mixed": cells({"a": 1}, 2), "rec": DSPACE}
    listing = r"are 0: 'pair', 1: 'rec.X.Data', 2: [^:]*, 3: [^:]* By label, 'In1' is"
    with pytest.raises(sid.DataError, match=listing):
        load(mat(others), u="u")


def test_a_wide_matrix_has_a_signal_in_each_row(load):
    assert_clean(load(mat({"m": np.array([T, U, Y])}), u="m[1]", y="m[2]", time="m[0]"))


def test_a_plain_vector_outranks_one_in_an_array_and_the_outputs_interval_counts(load):
    runs = structs({"y": U}, {"y": U})
    variables = {"a": {"u": U, "Ts": 9}, "b": {"y": Y, "Ts": 0.5}, "runs": runs}
    assert_clean(load(mat(variables), u="u", time=None))


@pytest.mark.parametrize("write", [xlsx, xls])
def test_rows_keep_their_numbers_under_an_empty_top(load, write):
    with pytest.raises(sid.DataError, match="row 5, column 'y'"):
        load(write([[], [], *ROWS[:2], [0.5, 1, "oops"], *ROWS[3:]]))


def test_a_formula_that_was_never_worked_out_has_no_value(load):
    with pytest.raises(sid.DataError, match=r"no values.*formulas"):
        load(xlsx([ROWS[0], *([t, u, "=1+1"] for t, u, _ in ROWS[1:])]))
