import json

import pytest

from host.cli import main


def test_json_is_one_object_with_the_optimum(examples, capsys):
    assert main(["bound", str(examples / "chebyshev-32.toml"), "--fail", "6,2,5", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["sidelobe_db"] == pytest.approx(-36.94, abs=0.03)
    assert (printed["failed"], printed["feasible"]) == ([2, 5, 6], True)


def test_an_impossible_goal_is_explained(examples, capsys):
    assert main(["bound", str(examples / "chebyshev-32-hold.toml"), "--fail", "16"]) == 0
    assert "The goal cannot be met: no weights hold -35 dB" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "fail", "message"),
    [("binomial-4", "3", "not convex"), ("chebyshev-32", "33", "no channel 33")],
)
def test_bad_input_is_one_message(examples, capsys, name, fail, message):
    assert main(["bound", str(examples / f"{name}.toml"), "--fail", fail, "--json"]) == 2
    printed = capsys.readouterr()
    assert message in printed.err
    assert not printed.out
