import bz2
import contextlib
import gzip
import lzma
import os
import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.io
from files.table import BODY, CLEAN, FRAME, HEADER, T, U, Y, assert_clean, lines, saved, zipped
from numpy.testing import assert_allclose, assert_array_equal
from support import outside_file

import sysidlib as sid
from sysidlib.limits import MAX_FILE_BYTES

STAMPS = pd.date_range("2024-03-17 23:59:55", periods=30, freq="500ms")


def stamped(form):
    return FRAME.assign(t=STAMPS.strftime(form)).to_csv(index=False, sep=";")


SAME = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "aligned": FRAME.to_string(index=False),
    "padded": CLEAN.replace(",", " , "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and spaces": CLEAN.replace(",", " ").replace(".", ","),
    "quoted decimal commas": FRAME.to_csv(index=False, decimal=","),
    "thousands": FRAME.to_csv(index=False, sep=";", float_format="{:,.4f}".format),
    "excel's separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "preamble": "Logger 3, unit 7\nRate,2,Hz\n1,2,3\n\n" + CLEAN,
    "comments": f"# made today\n{HEADER}\n% note, 1, 2\n{BODY}// end\n",
    "header as a comment": "# t Wärme y\n" + BODY.replace(",", " "),
    "units row": f"{HEADER}\ns,W,°C\n{BODY}",
    "units in the names": f"t (s),Wärme [W],y (K)\n{BODY}",
    "units in names among spaces": "t (s) Wärme [W] y (K)\n" + BODY.replace(",", " "),
    "index column": FRAME.to_csv(),
    "index without a name": FRAME.to_csv(index_label=False),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "upper case": CLEAN.upper(),
    "text column": FRAME.assign(note='a, "b"\nc').to_csv(index=False),
    "footer": CLEAN + "End of data\n",
    "a message under the header": f"{HEADER}\nReady, press a key\n{BODY}",
    "a first row of NaN": f"{HEADER}\nnan,nan,nan\n{BODY}",
    "an empty first column": "\t" + CLEAN.replace(",", "\t").replace("\n", "\n\t"),
    "units after a slash": f"t / s;Wärme / W;y / K\n{BODY.replace(',', ';')}",
    "names in quotes, with symbols": 'DEF="t" t / s\t"Wärme" P / W\t"y" T_1 / K\n'
    + BODY.replace(",", "\t"),
    "a column of inf": FRAME.assign(ratio=np.inf).to_csv(index=False),
    "a column of errors": FRAME.assign(ratio="#DIV/0!")[["ratio", *FRAME]].to_csv(index=False),
    "a note with pairs": FRAME.assign(note="a=1 b=2").to_csv(index=False),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped({"log.csv": CLEAN, "__MACOSX/._log.csv": ""}),
    "newest first": FRAME[::-1].to_csv(index=False),
    "iso stamps": stamped("%Y-%m-%dT%H:%M:%S.%f+01:00"),
    "european stamps": stamped("%d.%m.%Y %H:%M:%S,%f"),
    "american stamps": stamped("%m/%d/%Y %I:%M:%S.%f %p"),
    "clock past midnight": stamped("%H:%M:%S.%f"),
    "stamps among spaces": stamped("%Y-%m-%d %H:%M:%S.%f").replace(";", " "),
    "xlsx": saved(lambda file: FRAME.to_excel(file, startrow=2, startcol=1)),
    "xlsx with dates": saved(lambda file: FRAME.assign(t=STAMPS).to_excel(file, index=False)),
    "npz": saved(lambda file: np.savez(file, t=T, y=Y[:, None], Wärme=U, notes=np.array([{}, {}]))),
}


@pytest.mark.parametrize("form", SAME)
def test_a_resaved_file_reads_as_the_clean_one(load, form):
    assert_clean(load(SAME[form]))


@pytest.mark.parametrize(
    "form", ["clean", "units row", "comments", "decimal commas", "header as a comment"]
)
@pytest.mark.parametrize("header", [None, "0,1,2\n", ""])
def test_columns_by_position(load, form, header):
    assert_clean(load(SAME[form] if header is None else header + BODY, u=1, y=-1, time="0"))


def test_matlab_vectors_structs_and_matrices(load):
    content = saved(
        lambda file: scipy.io.savemat(file, {"log": {"t": T}, "m": np.c_[U, Y], "fs": 2})
    )
    assert_clean(load(content, "a.mat", u="m[0]", y="m[1]"))


def test_another_code_page(load):
    content = CLEAN.replace("Wärme", "Ток").encode("cp1251")
    with pytest.raises(sid.DataError, match="set encoding"):
        load(content, u="Ток")
    assert_clean(load(content, u="Ток", encoding="cp1251"))


def test_several_tables_need_a_sheet(load):
    def write(file):
        with pd.ExcelWriter(file) as book:
            (FRAME * 2).to_excel(book, sheet_name="first")
            FRAME.to_excel(book, sheet_name="second")

    with pytest.raises(sid.DataError, match=r"first.*second.*sheet"):
        load(saved(write))
    assert_clean(load(saved(write), sheet="second"))


def test_ambiguous_numbers_and_dates_name_their_option(load):
    numbers = "t;Wärme;y\n0;1,234;5\n1;2,500;6\n2;3,125;7\n"
    with pytest.raises(sid.DataError, match=r"line 2.*decimal="):
        load(numbers)
    assert (load(numbers, decimal=",").u[0], load(numbers, decimal=".").u[0]) == (1.234, 1234)
    dates = "t,Wärme,y\n" + "".join(f"0{day}/02/2024,{day},{day * day}\n" for day in (1, 2, 3))
    with pytest.raises(sid.DataError, match="dayfirst"):
        load(dates)
    assert load(dates, dayfirst=True).dt == 86_400


def test_gaps_and_empty_cells_become_missing(load):
    frame = FRAME.assign(y=FRAME.y.where(FRAME.index != 3)).drop([10, 11, 20])
    data = load(frame.to_csv(index=False, na_rep="N/A"))
    assert np.flatnonzero(data.missing).tolist() == [3, 10, 11, 20]
    assert_array_equal(data.y[~data.missing], Y[~data.missing])


@pytest.mark.parametrize("ending", ["Mean,1.5,2.5\n", ",1.5,2.5\n", "15.0,1.2"])
def test_a_closing_line_with_numbers_is_left_out_aloud(load, ending):
    with pytest.warns(sid.MissingDataWarning, match="Line 32"):
        assert_clean(load(CLEAN + ending))


def test_a_labelled_row_under_the_header_is_left_out_aloud(load):
    with pytest.warns(sid.MissingDataWarning, match="Line 2"):
        assert_array_equal(load(f"{HEADER}\nGain,1,10\n{BODY}", time=None).y, Y)


@pytest.mark.parametrize("header", [",0,1", "Time,101,102"])
def test_a_header_of_numbers_over_whole_numbers(load, header):
    data = load(header + "\n0,5,1.5\n1,6,2.5\n2,5,3.5\n", u=1, y=2, time=0)
    assert data.u.tolist() == [5, 6, 5]


def timed(times):
    return "t,Wärme,y\n" + "".join(f"{t!r},{k % 3},{k % 7}\n" for k, t in enumerate(times.tolist()))


K = np.arange(600)


@pytest.mark.parametrize(
    ("times", "dt"),
    [
        ((K / 60).round(2), 1 / 60),
        ((K * 0.0125).round(2), 0.0125),
        ((K / 300).round(4), 1 / 300),
        (K // 10, 0.1),
        (1.7e9 + K * 0.01, 0.01),
        (K + np.random.default_rng(0).uniform(-0.1, 0.1, 600), 1),
    ],
)
def test_rounded_or_jittering_time_is_even(load, times, dt):
    data = load(timed(times))
    assert len(data) == 600
    assert_allclose(data.dt, dt, rtol=1e-3)


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (CLEAN, {"u": "volts"}, "no column 'volts'.*0: 't', 1: 'Wärme', 2: 'y'"),
        (BODY, {}, "give a position from 0 to 2"),
        (CLEAN, {"u": 2}, "both the input and the output"),
        (CLEAN.replace(f",{Y[3]}", ","), {"u": 2}, "both the input and the output"),
        (CLEAN.replace(f",{U[7]},", ",oops,"), {}, "line 9, column 'Wärme': 'oops'"),
        (CLEAN.replace(f",{U[0]},", ",oops,"), {}, "line 2, column 'Wärme': 'oops'"),
        (BODY.replace(f",{U[0]},", ",oops,"), {"u": 1, "y": 2, "time": 0}, "line 1"),
        (CLEAN.replace(f",{U[7]},", ",inf,"), {}, "line 9"),
        (CLEAN.replace(f",{U[7]},", ","), {}, "Line 9 has 2 cells"),
        (CLEAN.replace(f",{U[7]},", ",1,5,"), {}, "Line 9 has 4 cells"),
        (CLEAN.replace(".", ","), {}, "3 names, but the rows have 6"),
        (CLEAN.replace("t,", "y,", 1), {"time": None}, "all called 'y'"),
        (CLEAN + BODY, {}, "line 32.*runs backwards"),
        (timed(np.cumsum(np.random.default_rng(0).exponential(size=600))), {}, "uneven.*Resample"),
        (timed(np.r_[K[:300], 300 + 1.25 * K[:300]]), {}, "rate.*changes"),
        (timed(np.r_[K[:300], 1e12 + K[:300]]), {}, "jumps"),
        ("t,Wärme,y\n" + "".join(f"{k},{k % 2},{k * k},0\n" for k in range(9)), {}, "3 names"),
        ("0,1,2\n1,1,2.5\n2,0,3.5\n", {"u": 1, "y": 2, "time": 0}, "header=1 or header=False"),
        ('{"run": [\n[0, 1, 2],\n[1, 2, 3]\n]}', {}, "JSON.*CSV"),
        ('{"t": 0, "y": 1}\n{"t": 1, "y": 2}\n', {}, "JSON"),
        (gzip.compress(CLEAN.encode())[:-20], {}, "damaged"),
        (zipped({"a.csv": CLEAN, "b.csv": CLEAN}), {}, "holds 2 files"),
        (timed(120_000 + K[:90] // 6 * 100 + K[:90] % 6 * 10), {}, "without separators"),
        (CLEAN, {"sheet": 0}, "text file"),
        (CLEAN, {"u": []}, "at least one input"),
        (CLEAN, {"dt": 1}, "not both time and dt"),
        (CLEAN, {"sep": ", "}, "one character"),
        (CLEAN, {"u": 1.5}, "name or its position, not by 1.5"),
        (CLEAN, {"header": 99}, "header = 99, but that line is empty"),
        (CLEAN, {"encoding": "klingon"}, "no encoding called 'klingon'"),
        (CLEAN.encode("latin-1"), {"encoding": "ascii"}, "not valid ascii"),
        (CLEAN.replace("\n1.5,", "\n1e305,"), {}, "line 5, column 't': the time is too large"),
        (HEADER + "\n" + lines("7,{u},{y}"), {}, "two different times"),
        ("", {}, "empty"),
        (HEADER, {}, "no rows of numbers"),
        (b"PK\x03\x04 broken", {}, "damaged"),
        (b"MATLAB 7.3 MAT-file" + bytes(200), {}, "damaged"),
        (pickle.dumps(FRAME), {}, "not text"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "",
)
def test_bad_files_name_the_cause(load, content, options, cause):
    with pytest.raises(sid.DataError, match=cause):
        load(content, **options)


def test_the_header_may_be_given_by_its_line(load):
    assert_clean(load(f"Run 4\n\n{HEADER}\nt,y,Wärme\n{BODY}", header=3, u=1, y=2, time=0))
    assert load(f"a,b,c\n{CLEAN}", header=1, u=1, y=2, time=0).output_name == "c (y)"


def test_nothing_is_unpickled(load, tmp_path):
    class Trap:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "sprung"),)

    content = saved(lambda file: np.savez(file, t=T, Wärme=U, y=np.array([Trap()] * 30)))
    with pytest.raises(sid.DataError, match="never unpickled"):
        load(content)
    assert not (tmp_path / "sprung").exists()


def test_a_huge_file_is_refused(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(sid.DataError, match="limit of 512 MiB"):
        sid.read(tmp_path / "huge.csv", u=0, y=1)


def test_files_from_real_instruments():
    scope = sid.read(outside_file("messy/scope_two_headers.csv"), u="1", y="2", time="x-axis")
    assert (len(scope), scope.t0, scope.u[0], scope.y[0]) == (398, -2.5, 0.013925, 0.336712)
    motor = sid.read(
        outside_file("messy/semicolon_index_column.csv"), u="corrente", y=3, time="Tempo"
    )
    assert (len(motor), motor.dt, motor.u[0], motor.y[0]) == (399, 0.001, 27.36, 79.97)
    path = outside_file("messy/hoop_fixed_steps.mat")
    assert_array_equal(
        sid.read(path, u="u", y="y", time="time").y, scipy.io.loadmat(path)["y"][:, 0]
    )


def test_of_two_rows_with_the_names_the_one_next_to_the_data_is_the_header(load):
    assert_clean(load(f"y,t,Wärme\nRun 7\n{CLEAN}"))


def test_an_ambiguous_number_is_quoted_with_its_own_line(load):
    with pytest.raises(sid.DataError, match="line 3, column 'Wärme': '2,500' could"):
        load("t;Wärme;y\n0;1;5\n1;2,500;6\n2;3,125;7\n")


@pytest.mark.parametrize(
    ("size", "fits"), [(len(CLEAN.encode()), True), (len(CLEAN.encode()) - 1, False)]
)
def test_a_file_may_be_exactly_as_large_as_the_limit(load, monkeypatch, size, fits):
    monkeypatch.setattr("sysidlib.files.content.MAX_FILE_BYTES", size)
    with contextlib.nullcontext() if fits else pytest.raises(sid.DataError, match="limit"):
        assert_clean(load(CLEAN))


@pytest.mark.parametrize(
    "pack", [gzip.compress, bz2.compress, lzma.compress, lambda content: zipped({"a": content})]
)
def test_the_limit_holds_for_what_is_unpacked(load, monkeypatch, pack):
    monkeypatch.setattr("sysidlib.files.content.MAX_FILE_BYTES", 5000)
    assert_clean(load(pack(CLEAN.encode().ljust(5000, b"\n"))))
    with pytest.raises(sid.DataError, match="unpacks to more than the limit"):
        load(pack(CLEAN.encode().ljust(5001, b"\n")))


@pytest.mark.parametrize("bad", ["inf", "-Inf", "1.#INF", "ovf", "ERR", "#DIV/0!"])
@pytest.mark.parametrize("spoilt", [1, 8])
@pytest.mark.parametrize("row", ["{y},N,{u},A,{0}", "{y},{0},{u},{0},{0}"])
def test_bad_cells_at_the_top_of_an_unused_column_lose_no_rows(load, bad, spoilt, row):
    lines = [row.format(bad if k < spoilt else 500 + k, u=U[k], y=Y[k]) for k in range(30)]
    data = load("\n".join(lines), u=2, y=0, time=None, dt=0.5)
    assert_clean(data)
    assert data.output_name == "column 0"


@pytest.mark.parametrize(
    "error", ["#DIV/0!", "#VALUE!", "#NAME?", "#WERT!", "#NV", "#¡REF!", "Err:502", "#####"]
)
@pytest.mark.parametrize("separator", [",", ";", " "])
def test_a_spreadsheets_error_is_a_missing_value(load, error, separator):
    frame = FRAME.astype(object)[["y", "Wärme", "t"]]
    frame.loc[0, "Wärme"] = frame.loc[7, "Wärme"] = error
    if error != "#####":
        frame.loc[9, "y"] = error
    data = load(frame.to_csv(index=False, sep=separator))
    assert_array_equal(np.flatnonzero(np.isnan(data.u)), [0, 7])
    assert_array_equal(np.isnan(data.y), frame.y == error)


@pytest.mark.parametrize(
    ("header", "key"),
    [
        ("%time", "%time"),
        ("# time", "# time"),
        ("#", "#"),
        ('"time"', '"time"'),
        ("t (s)", "t (s)"),
    ],
)
def test_a_name_is_accepted_as_it_stands(load, header, key):
    assert_clean(load(header + CLEAN[1:], time=key))


def test_a_name_is_accepted_as_the_record_shows_it(load):
    assert_clean(load(SAME["units row"], y="y (°C)"))


def test_a_row_of_separators_is_counted_unless_time_shows_what_it_was(load):
    content = CLEAN.replace("\n3.5,", "\n,,\n3.5,").replace("\n5.0,", "\n,,\n\n5.0,") + ",,\n"
    with pytest.warns(sid.MissingDataWarning, match=r"^2 lines \(9, 13\) have only empty cells"):
        assert_clean(load(content, time=None, dt=0.5))
    assert_clean(load(content))
    assert_clean(load(f"{HEADER}\n,,\n{BODY},,\n", time=None, dt=0.5))


@pytest.mark.parametrize(
    ("low", "warns"), [(2**32 - 3, True), (2**32 - 2**24, False), (2**16 - 1, False)]
)
def test_values_that_look_like_wrapped_negatives_are_kept_and_named(load, low, warns):
    with pytest.warns(sid.FileWarning, match="line 3.*2³²") if warns else contextlib.nullcontext():
        assert load(f"t,Wärme,y\n0,1,0\n1,2,{low}\n2,1,5\n").y.tolist() == [0, low, 5]
