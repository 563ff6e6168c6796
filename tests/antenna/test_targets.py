"""The damage that independent prototypes computed for the benchmark arrays."""

import csv

import pytest

from antenna.load import load_array
from antenna.merit import figures


def test_damaged_figures_match_the_published_table(shared):
    rows = list(csv.DictReader((shared / "cases/targets.csv").read_text().splitlines()))
    assert rows
    for row in rows:
        array = load_array(shared / "cases" / f"{row['array']}.toml")
        failed = [int(channel) - 1 for channel in row["failed"].split()]
        found = figures(array, array.damaged(failed))[row["figure"]]
        # The table is rounded to 0.01 dB, and a grid misses the very top of a lobe.
        assert found == pytest.approx(float(row["damaged"]), abs=0.025), row
