import cmath
import json
import math

import pytest

from antenna.errors import InputError
from antenna.load import load_array
from tests.support.command import rebeam, rebeam_json, refusal

TABLE = "volts,gain_db,phase_deg\n0,-4,170\n2.5,-5,-110\n5,-4.5,-20\n"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "parts.json"


@pytest.fixture
def table(tmp_path):
    def write(text=TABLE):
        (tmp_path / "part.csv").write_text(text)
        return tmp_path / "part.csv"

    return write


@pytest.fixture
def sweeps(tmp_path):
    """State n loses n dB and turns 100 n degrees, behind a cable that turns 120 degrees a point."""

    def write(*names):
        (folder := tmp_path / "sweeps").mkdir()
        for n, name in enumerate(names):
            lines = ["# GHz S RI R 50"]
            for point in range(3):
                s21 = cmath.rect(10 ** (-n / 20), math.radians(100 * n - 120 * point))
                lines.append(f"{point + 1} 0 0 {s21.real} {s21.imag} 0 0 0 0")
            (folder / f"{name}.s2p").write_text("\n".join(lines))
        return folder

    return write


@pytest.mark.parametrize(
    ("names", "unit", "control"),
    [
        (("V0", "V2.5", "V10"), "volts", [0, 2.5, 10]),
        (("hmc928_2GHz_0V", "hmc928_2GHz_0p5V", "hmc928_2GHz_1,5V"), "volts", [0, 0.5, 1.5]),
        (("V-3", "V-1.5", "V0"), "volts", [-3, -1.5, 0]),
        (("att_-250mV", "att_0mV", "att_1000mV"), "volts", [-0.25, 0, 1]),
        (("PE44820 state-002", "PE44820 state-010", "PE44820 state-100"), "code", [2, 10, 100]),
    ],
)
def test_touchstone_files_are_read_between_their_points(sweeps, out, names, unit, control):
    rebeam_json("calibrate", "--phase-shifter", sweeps(*names), "--frequency", 1.5e9, "--out", out)
    assert json.loads(out.read_text())["phase_shifter"] == {
        "unit": unit,
        "control": control,
        "gain_db": [0, -1, -2],
        "phase_deg": [-60, 40, 140],
    }


def test_bare_numbers_take_the_unit_that_is_given(sweeps, out):
    part = ("--attenuator", sweeps("a0", "a4"), "--frequency", 2e9, "--unit", "code")
    assert rebeam_json("calibrate", *part, "--out", out)["attenuator"]["unit"] == "code"


def test_an_array_may_already_name_the_file_and_then_uses_it(table, examples, out):
    array = out.with_name("array.toml")
    text = (examples / "binomial-4.toml").read_text()
    array.write_text(f'{text}\n[hardware]\ncalibration = "parts.json"\n')
    summary = rebeam_json("calibrate", "--phase-shifter", table(), "--array", array, "--out", out)
    assert summary["phase_shifter"]["phase_range_deg"] == 170
    magnitudes = [row["magnitude"] for row in summary["tables"]["phase"]]
    assert abs(load_array(array).codes.phase) == pytest.approx(magnitudes, abs=1e-6)
    assert min(magnitudes) == pytest.approx(10 ** (-1 / 20), abs=1e-3)

    out.write_text(out.read_text().replace('"version": 1', '"version": 2'))
    with pytest.raises(InputError, match="has version 2"):
        load_array(array)


def test_losses_and_offsets_come_from_tables_in_any_order(table, out):
    offsets = table("Ch;Insertion loss (dB);Phase (deg)\n2;1,5;-175\n1;0,5;175\n")
    summary = rebeam_json("calibrate", "--channels", offsets, "--out", out)
    assert summary["channels"] == {"count": 2, "gain_range_db": 1, "phase_range_deg": 10}
    assert json.loads(out.read_text())["channels"]["gain_db"] == [-0.5, -1.5]


def test_a_column_that_was_not_understood_is_pointed_out(table, out):
    offsets = table("channel,gain_db,winkel\n1,0,10\n2,-1,20\n")
    assert "no phase_deg was found" in rebeam("calibrate", "--channels", offsets, "--out", out).err


def test_the_measured_phase_shifter_is_as_its_source_describes_it(shared, examples, out):
    part = ("--phase-shifter", shared / "data/phase_shifter", "--frequency", 5.79795e9)
    finished = rebeam(
        "calibrate", *part, "--array", examples / "binomial-4.toml", "--out", out, "--json"
    )
    summary = json.loads(finished.out)["phase_shifter"]
    assert (summary["states"], summary["control"]) == (44, [0, 22])
    assert summary["phase_range_deg"] == pytest.approx(265, abs=1)
    assert summary["gain_range_db"] == pytest.approx(10.9 - 7.7, abs=0.1)
    assert "only part of the measured 0 to 22 V" in finished.err


@pytest.mark.parametrize(
    ("option", "text", "message"),
    [
        ("--phase-shifter", TABLE + "2.5,-5,0\n", "line 3 and"),
        ("--phase-shifter", "volts,gain_db\n0,1\n1,2\n", "no column named phase_deg"),
        ("--phase-shifter", "volts,phase_deg\n0,1\n", "at least two"),
        ("--attenuator", "code,phase_deg\n0,1\n1,2\n", "no column named gain_db"),
        ("--attenuator", "code,gain_db\n-1,1\n1,2\n", "line 2: -1 is not a code"),
        ("--attenuator", "code,gain_db\n0,1\n1,-inf\n", "line 3: nothing was transmitted"),
        ("--attenuator", "code,volts,gain_db\n0,0,1\n1,1,2\n", "one column named volts or code"),
        ("--attenuator", "code,loss_db\n0,-1\n1,-2\n", "losses are negative"),
        ("--channels", "channel,gain_db\n1,0\n3,0\n", "no measurement of channel 2"),
        ("--channels", "channel,gain_db\n0,0\n1,0\n", "numbered from 1"),
    ],
)
def test_a_bad_table_is_refused_and_the_old_file_kept(table, out, option, text, message):
    out.write_text("old")
    assert message in refusal("calibrate", option, table(text), "--out", out)
    assert out.read_text() == "old"


@pytest.mark.parametrize(
    ("names", "frequency", "message"),
    [
        (("V0", "V1"), (), "choose with --frequency"),
        (("V0", "V1"), ("--frequency", "2"), "covers 1000 to 3000 MHz"),
        (("a0", "a1"), ("--frequency", "2e9"), "--unit"),
        (("V0", "V1", "thru"), ("--frequency", "2e9"), "thru.s2p"),
        (("ch1_V0", "ch2_V1"), ("--frequency", "2e9"), "more than one number"),
        ((), (), "no .s2p files"),
    ],
)
def test_a_bad_folder_is_refused(sweeps, out, names, frequency, message):
    assert message in refusal("calibrate", "--attenuator", sweeps(*names), *frequency, "--out", out)
