"""The command's arguments, without a fit."""

import pytest
from matplotlib.figure import Figure
from PIL import Image

import sysidlib as sid
from sysidlib.cli import identify, main
from sysidlib.cli.arguments import parse
from sysidlib.cli.output import save_figure


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "COMMAND"),
        ("fit f -y y", "required: -u"),
        ("fit f -u u -y y --meth arx", "unrecognized"),
        ("identify f -u u -y y --meth arx", "unrecognized"),
        ("fit f -u u -y y --split 0", "between 0 and 1"),
        ("fit f -u u -y y --split 1", "between 0 and 1"),
    ],
)
def test_what_is_refused(line, cause):
    with pytest.raises(sid.DataError, match=cause):
        parse(line.split())


def test_a_share_to_split_at():
    assert parse(["fit", "f", "-uu", "-yy", "--split=0.7"]).split == 0.7


@pytest.mark.parametrize(
    ("line", "arguments"),
    [
        ("-u Wärme", 'u="Wärme", y="y"'),
        ("-u a -u b --no-hold", 'u=["a", "b"], y="y", hold=False'),
        ("-u a --time t --resample", 'u="a", y="y", time="t", resample=True'),
    ],
)
def test_the_call_that_reads_the_same_record(line, arguments):
    options = parse(f"identify log.csv -y y {line}".split())
    assert identify._reading(options, "y") == f'data = sid.read("log.csv", {arguments})'


def test_a_plot_is_saved_at_150_dots_an_inch(tmp_path):
    save_figure(lambda: Figure(figsize=(2, 1)), tmp_path / "plot.png")
    assert Image.open(tmp_path / "plot.png").size == (300, 150)


def test_an_error_is_one_line_with_its_cause(tmp_path, capsys):
    (tmp_path / "log.csv").write_text("u,y\n1,2\n2,3\n")
    assert main(["identify", str(tmp_path / "log.csv"), "-uu", "-yy"]) == 2
    assert capsys.readouterr().err.startswith("sysidlib: error: Too few samples")
