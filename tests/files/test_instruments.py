"""Serial logs, LabVIEW's files, and intervals that a preamble states."""

import numpy as np
import pytest
from files.table import BODY, CLEAN, HEADER, U, Y, assert_clean, lines
from numpy.testing import assert_array_equal

import sysidlib as sid

STAMP = "12:00:{t:06.3f}"
UNTIMED = {"time": None, "dt": 0.5}


@pytest.mark.parametrize(
    ("form", "options", "name"),
    [
        ("Wärme:{u},y:{y}", UNTIMED, "Wärme"),
        ("t={t}; Wärme={u}; y={y}", {}, "Wärme"),
        ("t {t} Wärme {u} y {y}", {}, "Wärme"),
        ("Wärme\t{u}, y\t{y}", UNTIMED, "Wärme"),
        (f"{STAMP} -> Wärme {{u}} y {{y}}", {"time": "time"}, "Wärme"),
        ("Wärme {u} y {y}", {"u": 1, "y": 3, **UNTIMED}, "column 1"),
        ("t: {t} s Wärme: {u} W y: {y} K", {}, "Wärme (W)"),
        ("t:{t}s Wärme:{u}lx y:{y}%", {}, "Wärme (lx)"),
        ("t: {t}\tWärme: {u} lux\ty: {y} m/s^2", {}, "Wärme (lux)"),
        ("t = {t} Heater power = {u}  y = {y}", {"u": "heater power"}, "Heater power"),
        ("Wärme (W): {u} | y: {y}", UNTIMED, "Wärme (W)"),
        ("INFO: mode:AUTO T1:{u} y:{y}", {"u": "T1", **UNTIMED}, "T1"),
        (">Wärme:{u}\n>y:{y}", UNTIMED, "Wärme"),
        ("t: {t}\nWärme: {u} W\ny: {y}\n-----", {}, "Wärme (W)"),
        ("{t},Wärme:{u},y:{y}", {"time": "time"}, "Wärme"),
        (f"{STAMP} -> Wärme:{{u}},y:{{y}}", {"time": "time"}, "Wärme"),
        (f"{STAMP} -> time:{{k}},Wärme:{{u}},y:{{y}}", {"time": "stamp"}, "Wärme"),
        (f"2024-03-14T{STAMP} Wärme={{u}} y={{y}}", {"time": 0}, "Wärme"),
        ("\x1b[0;32mI ({k}) motor: Wärme={u} y={y}\x1b[0m", UNTIMED, "Wärme"),
        ("Wärme: {u}%  y: {y}°C 50.02°F", UNTIMED, "Wärme (%)"),
        ("ok y:{y} /200.00 Wärme:{u} /60.00 @:20", {"y": "ok y", **UNTIMED}, "Wärme"),
        ("2024-03-14 10:00:00,{k} - INFO - Wärme={u} y={y}", UNTIMED, "Wärme"),
        ("Wärme:{u},y:{y}", {"u": 0, "y": 1, **UNTIMED}, "Wärme"),
        ("Wärme: {u} y: {y}", {"u": 0, "y": 1, **UNTIMED}, "Wärme"),
        ("Wärme: {u} y: {y}", {"u": 1, "y": 3, **UNTIMED}, "column 1"),
    ],
)
def test_pairs_of_names_and_values(load, form, options, name):
    data = load("Booting v1.2\n" + lines(form), **options)
    assert_clean(data)
    assert data.input_names == (name,)


@pytest.mark.parametrize("mark", ["+9.90000000E+37", "-9.9E37", "9.91E+37"])
def test_an_instruments_overload_is_missing(load, mark):
    data = load(CLEAN.replace(str(Y[7]), mark))
    assert_array_equal(data.y, np.where(np.arange(30) == 7, np.nan, Y))


@pytest.mark.parametrize("rows", ["x,P,T\ns,W,°C\n", "s,W,°C\n,Smp,Avg\n"])
def test_of_two_rows_under_the_names_the_units_are_taken(load, rows):
    data = load(f"{HEADER}\n{rows}{BODY}")
    assert_clean(data)
    assert (data.time_unit, data.input_names, data.output_name) == ("s", ("Wärme (W)",), "y (°C)")


def test_pairs_with_decimal_commas(load):
    assert_clean(load(lines("t:{t};Wärme:{u};y:{y}").replace(".", ",")))


def test_positions_among_words_that_could_also_count_the_pairs(load):
    with pytest.warns(sid.FileWarning, match="count every word"):
        assert_clean(load(lines("a: {u} b: {y} c: 1 d: 2"), u=1, y=3, **UNTIMED))


def test_a_pair_that_is_left_out_or_overflows_is_missing(load):
    content = lines("t:{t},Wärme:{u},y:{y}").replace(f",y:{Y[3]}", "").replace(f"{U[5]}", "ovf")
    assert np.flatnonzero(load(content).missing).tolist() == [3, 5]


def test_messages_among_pairs_are_counted(load):
    content = lines("t:{t},Wärme:{u},y:{y}").replace("\nt:2.0", "\nHOT\nWärme:9\nlimit=3\nt:2.0")
    with pytest.warns(sid.MissingDataWarning, match=r"3 lines \(5, 6, 7\)"):
        assert_clean(load(content))


@pytest.mark.parametrize("prefix", [f"{STAMP} -> ", f"{STAMP} > ", f"[2024-03-14 {STAMP}] "])
@pytest.mark.parametrize("separator", [",", "\t", " ", ", "])
def test_a_monitors_stamp_is_the_first_column(load, prefix, separator):
    body = lines(prefix + "{u}" + separator + "{y}")
    assert_clean(load(body, u=1, y=2, time=0))
    header = prefix.format(t=0) + f"Wärme{separator}y\n"
    assert_clean(load(prefix.format(t=0) + "Ready\n" + header + body, time="time"))


@pytest.mark.parametrize(
    "message",
    ["BUTTON PRESSED", "Mode changed, 2", "3.2,limit", "I (12) wifi: up", HEADER, "a,b,3"],
)
@pytest.mark.parametrize("separator", [",", " "])
def test_a_status_line_is_left_out_aloud(load, message, separator):
    content = CLEAN.replace("\n3.5,", f"\n{message}\n3.5,").replace(",", separator)
    with pytest.warns(sid.MissingDataWarning, match="Line 9 is no sample"):
        assert_clean(load(content))


def test_many_status_lines_give_one_warning(load):
    with pytest.warns(
        sid.MissingDataWarning, match=r"^29 lines \(3, 5, 7, 9, 11, \.\.\.\)"
    ) as caught:
        assert_clean(load(HEADER + "\n" + BODY.replace("\n", "\nok\n")))
    assert len(caught) == 1


@pytest.mark.parametrize(("header", "line"), [(HEADER + "\n", 2), ("", 1)])
@pytest.mark.parametrize("cut", ["10,20.01", ".01", ",20.01"])
def test_a_cut_first_line_is_left_out_aloud(load, header, line, cut):
    with pytest.warns(sid.MissingDataWarning, match=f"Line {line} is no sample"):
        assert_clean(load(f"{header}{cut}\n{BODY}", u=1, y=2, time=0))


@pytest.mark.parametrize(
    ("content", "count"),
    [
        (CLEAN.replace("\n", "\r\n\0", 2), "2, the first in line 2"),
        (CLEAN.replace("\n", "\0\n"), "31, the first in line 1"),
        (CLEAN.replace("\n3.5", "\n" + "\0" * 99 + "3.5"), "99, the first in line 9"),
    ],
)
def test_stray_nul_bytes_are_counted(load, content, count):
    with pytest.warns(sid.FileWarning, match=count):
        assert_clean(load(content))


def labview(separator="\t", mark=".", x="", segments=1, steps="0.5\t0.5\t0.5"):
    top = (
        f"LabVIEW Measurement\t\nSeparator\tTab\nDecimal_Separator\t{mark}\n***End_of_Header***\t\n"
    )
    segment = (
        "\t\nChannels\t3\t\t\t\nSamples\t30\t30\t30\t\nDate\t2024/03/14\t2024/03/14\t2024/03/14\t\n"
        f"X0\t0.0E+0\t0.0E+0\t0.0E+0\t\nDelta_X\t{steps}\t\n***End_of_Header***\t\t\t\t\n"
        "X_Value\tWärme\ty\tTemp\tComment\n"
    )
    rows = np.array_split(lines(x + "\t{u}\t{y}\t99.125").splitlines(keepends=True), segments)
    body = "".join(segment + "".join(part) for part in rows)
    return (top + body.replace(".", mark)).replace("\t", separator)


@pytest.mark.parametrize("options", [{}, {"mark": ","}, {"separator": ","}, {"x": "{t}"}])
@pytest.mark.parametrize("time", [None, "X_Value"])
def test_labview(load, options, time):
    assert_clean(load(labview(**options), time=time))


def test_labviews_segments_are_joined(load):
    assert_clean(load(labview(x="{t}", segments=3), time="X_Value"))
    with pytest.warns(sid.FileWarning, match="3 segments"):
        assert_clean(load(labview(segments=3), time=None))


def test_labviews_channels_have_their_own_intervals(load):
    content = labview(steps="0.5\t0.5\t2")
    assert load(content, time=None).time_unit == "s"
    with pytest.warns(sid.FileWarning, match=r"\[0.5, 2.0\], so none"):
        assert load(content, y="Temp", time=None).dt == 1


@pytest.mark.parametrize(
    ("preamble", "dt", "unit"),
    [
        ("Sample Interval,5.0e-01", 0.5, None),
        ("# dt = 500 ms", 0.5, "s"),
        ("% Ts=0.5", 0.5, None),
        ("Sampling rate: 2 Hz", 0.5, "s"),
        ("Sample Rate (kHz),0.002", 0.5, "s"),
        ("Sample rate,2,MSa/s", 5e-7, "s"),
        ("Rate,2,Hz", 0.5, "s"),
        ("fs = 2", 0.5, "s"),
        ("Interval: 2 min", 120, "s"),
        ("t0 = -1e-3s, tInc = 2e-6,", 2e-6, None),
        ("Sample Interval,CH1:0.25 CH2:0.25", 0.25, None),
        ("Max sample rate: 1 GSa/s\nSample period [us],20", 2e-5, "s"),
        ("Sample Interval,0.3333\nSample rate,3 Hz", 1 / 3, "s"),
        ("Sample rate: 1,000 Hz", 0.001, "s"),
        ("Sample interval: 1 min 30 sec", 90, "s"),
        ("Sample interval,00:01:05", 65, "s"),
        ("Sample interval: 2.5 min", 150, "s"),
        ("Ts = 25 °C", 1, None),
        ("Baud rate 9600 Hz", 1, None),
        ("Rate,2", 1, None),
        ("Calibration interval 30 days", 1, None),
        ("Sample time: 12:30:00", 1, None),
        ("Sample time: 2024-03-14", 1, None),
        ("Counts 12", 1, None),
    ],
)
@pytest.mark.parametrize("separator", [",", " ", ";"])
def test_an_interval_that_the_preamble_states(load, preamble, dt, unit, separator):
    content = f"{preamble}\n{CLEAN}".replace(",", separator)
    data = load(content, time=None)
    assert (data.dt, data.time_unit) == (pytest.approx(dt), unit)
    assert_array_equal(data.y, Y)
    assert (load(content, time=None, dt=7).dt, load(content).dt) == (7, 0.5)


@pytest.mark.parametrize("time", [None, "X"])
def test_an_oscilloscopes_increment_stands_under_its_label(load, time):
    header = "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-1.0e-03,5.0e-01\n"
    assert_clean(load(header + lines("{k},{u},{y},"), u="CH1", y="CH2", time=time))


def test_a_column_called_increment_states_nothing(load):
    assert load(CLEAN.replace("t,", "Increment,").replace("\n0.0", "\n0.25"), time=None).dt == 1


@pytest.mark.parametrize(("usual", "other"), [(" mV", " V"), ("", "k"), ("k", ""), (" rpm", " Hz")])
def test_a_pair_in_another_unit_is_refused(load, usual, other):
    content = lines("Wärme={u} y={y}" + usual).replace(f"{Y[7]}{usual}", f"1.5{other}")
    with pytest.raises(sid.DataError, match=r"line 8.*among"):
        load(content, time=None)


def test_pairs_in_hexadecimal(load):
    assert load("a=1 y=0x03E9\na=2 y=0xff\n", u="a", time=None).y.tolist() == [1001, 255]


@pytest.mark.parametrize("rule", ["", "-----"])
def test_a_rule_between_samples_shows_where_each_begins(load, rule):
    content = f"y: 9\n{rule}\n" + lines("Wärme: {u}\ny: {y}\n" + rule)
    assert_clean(load(content, **UNTIMED)[1:])


@pytest.mark.parametrize("form", ["{t},{u},{y:.4f}", "t:{t},Wärme:{u},y:{y:.4f}"])
def test_a_last_line_that_is_cut_inside_its_last_number(load, form):
    whole = f"{HEADER}\n{lines(form)}".rstrip()
    assert_clean(load(whole))
    for cut in (2, 5, 6):
        with pytest.warns(sid.MissingDataWarning, match="Line 31 is cut"):
            assert_array_equal(load(whole[:-cut]).y, Y[:-1])


def test_a_unit_or_a_spaced_sign_in_every_cell(load):
    data = load(HEADER + ",k\n" + lines("{t} sec,{u}%,{y:=+12.4f},{k}"))
    assert_clean(data)
    assert (data.input_names, data.time_unit) == (("Wärme (%)",), "sec")


def test_a_loggers_own_marks_for_a_missing_value(load):
    content = CLEAN.replace(f"{Y[3]}", "I/O Timeout").replace(f"{U[5]}", "-7999.0")
    with pytest.raises(sid.DataError, match="give it as missing"):
        load(content)
    assert np.flatnonzero(load(content, missing=["I/O Timeout", -7999]).missing).tolist() == [3, 5]


def test_an_event_without_values_displaces_no_sample(load):
    with pytest.warns(sid.FileWarning, match="one sample"):
        assert_clean(load(CLEAN + "14.6,,\n"))


SECONDS = {"ps": 1e-12, "ns": 1e-9, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "microseconds": 1e-6}
SECONDS |= {"ms": 1e-3, "msec": 1e-3, "milliseconds": 1e-3, "s": 1, "sec": 1, "seconds": 1}
SECONDS |= {"min": 60, "minutes": 60, "h": 3600, "hours": 3600, "days": 24 * 3600}
STATEMENTS = {f"Sample interval: 2 {unit}": 2 * length for unit, length in SECONDS.items()} | {
    "Sample rate: 2 MHz": 1 / 2e6,
    "Sample rate: 2 GSa/s": 1 / 2e9,
    "Sample rate: 0.5": 2,
    "Sample rate: 0 Hz": 1,
    "Sample rate: 0": 1,
    "Sample interval: 1:02:03": 3723,
    "Sample interval: 2 h 30 min": 9000,
}


@pytest.mark.parametrize("statement", STATEMENTS)
def test_each_unit_of_a_stated_interval(load, statement):
    dt = load(f"{statement}\n{CLEAN}", time=None).dt
    assert dt == pytest.approx(STATEMENTS[statement], rel=1e-12, abs=0)


def test_the_files_decimal_mark_decides_a_stated_thousand(load):
    with_commas = CLEAN.replace(",", ";").replace(".", ",")
    assert load(f"Sample rate;1.000 Hz\n{with_commas}", time=None).dt == 0.001
    assert load(f"Sample rate;1,000 Hz\n{with_commas}", time=None).dt == 1
