import json
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest

from pidlib.cli import main

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def lab(tmp_path, monkeypatch):
    """A folder with a step test of 2 exp(-s) / (4 s + 1), stepped in its first row."""
    t = np.arange(150) / 5
    y = 20 + 10 * (1 - np.exp(-np.maximum(t - 1, 0) / 4))
    rows = [f"{a:g};0;5;{b:.5f}".replace(".", ",") for a, b in zip(t, y, strict=True)]
    rows[70] = "14;0;5;"
    (tmp_path / "step.csv").write_text("\n".join(["Time (s);Fan;Q;温度 $x^$", *rows]), "utf-8")
    monkeypatch.chdir(tmp_path)
    return ["tune", "step.csv", "--time", "time", "--input", "q", "--output", "3"]


def test_json_and_plot(lab, capsys, figures):
    flags = "--input-before 0 --json --form parallel --ms 1.4 --plot out.png --set simc.tc=3"
    assert main([*lab, *flags.split()]) == 0
    out, err = capsys.readouterr()
    data = json.loads(out)
    fit = data["fits"]["fopdt"]
    assert (fit["gain"], fit["tau"], fit["delay"]) == pytest.approx((2, 4, 1), rel=1e-4)
    assert data["rules"]["simc"]["settings"]["ki"] == pytest.approx(0.125, rel=1e-4)
    assert data["rules"][data["recommended"]]["ms"] == pytest.approx(1.4, abs=1e-3)
    assert "row 72" in data["warnings"][0]
    assert plt.imread("out.png").std() > 0
    assert err == ""


def test_the_table(lab, capsys):
    assert main([*lab, "--input-before", "0", "--kind", "PID", "--form", "series"]) == 0
    out = capsys.readouterr().out
    simc = next(line for line in out.splitlines() if line.startswith("simc"))
    assert simc.split()[1:4] == ["1.00", "4.00", "0"]
    assert all(text in out for text in ("input is 'Q'", "series form", "Recommended:", "row 72"))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "with --input-before."),
        ("--output Flow", "Choose with --time, --input and --output"),
        ("--input-before nan", "NaN"),
        ("--input-before 0 --ms 1", "above 1"),
        ("--input-before 0 --set simc.speed=1", "no option 'speed'"),
        ("--plot nowhere/out.png", "does not exist"),
        ("--plot step.csv", "must end in"),
        ("--kind pd", "invalid choice"),
        ("--set tc", "simc.tc=5"),
        ("--colour", "unrecognized"),
    ],
)
def test_a_mistake_gives_one_line(lab, capsys, flags, message):
    try:
        code = main([*lab, *flags.split()])
    except SystemExit as stop:
        code = stop.code
    out, err = capsys.readouterr()
    assert (code in (1, 2), out, err.count("\n")) == (True, "", 1)
    assert message in err


def test_the_data_file_is_never_overwritten(lab, tmp_path, capsys):
    (tmp_path / "step.csv").rename("step.png")
    assert main(["tune", "step.png", "--plot", "step.png"]) == 1
    assert "would be lost" in capsys.readouterr().err


def test_as_a_module():
    command = [sys.executable, "-m", "pidlib", "tune", "absent.csv"]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode == 1
    assert result.stderr.startswith("pidlib: error: Cannot read 'absent.csv'")


def test_notebooks_are_copied_and_listed(tmp_path, capsys):
    command = ["notebooks", str(tmp_path), "--no-solutions"]
    assert main(command) == 0
    listed = capsys.readouterr().out.splitlines()
    assert sorted(listed) == sorted(map(str, tmp_path.glob("*.ipynb"))) != []
    assert main(command) == 1
    assert main([*command, "--overwrite"]) == 0
