"""Ports with no device behind them."""

import os

import pytest

from antenna.errors import DeviceError
from host.client import Client, line

needs_terminals = pytest.mark.skipif(not hasattr(os, "openpty"), reason="no pseudo-terminals")


@pytest.fixture(autouse=True)
def short_deadline(monkeypatch):
    monkeypatch.setattr(line, "DEADLINE_S", 0.3)


@pytest.fixture
def terminal():
    ends = os.openpty()
    yield os.ttyname(ends[1])
    for end in ends:
        os.close(end)


def test_a_missing_port_is_named_once_with_its_cause(tmp_path):
    with pytest.raises(DeviceError, match="no such file") as raised:
        Client.open(str(tmp_path / "ttyUSB9"))
    assert str(raised.value).count("ttyUSB9") == 1


def test_an_unknown_url_is_refused():
    with pytest.raises(DeviceError, match=r"cannot open nonsense://: .*not known"):
        Client.open("nonsense://")


@needs_terminals
def test_a_file_is_no_port_and_is_left_alone(tmp_path):
    (file := tmp_path / "array.toml").write_text("kept")
    with pytest.raises(DeviceError, match="not a serial port"):
        Client.open(str(file))
    assert file.read_text() == "kept"


@needs_terminals
def test_a_silent_port_is_given_up_and_released(terminal):
    for _ in range(2):
        with pytest.raises(DeviceError, match="no reply from"):
            Client.open(terminal)


@needs_terminals
def test_a_port_in_use_is_not_shared(terminal):
    with line.open_port(terminal), pytest.raises(DeviceError, match="another program has it open"):
        Client.open(terminal)


def test_an_echo_is_not_taken_for_a_device():
    with pytest.raises(DeviceError, match="sends bytes but no valid reply"):
        Client.open("loop://")


@needs_terminals
def test_a_pulled_cable_is_one_message():
    far, near = os.openpty()
    with line.open_port(os.ttyname(near)) as port:
        os.close(far), os.close(near)
        with pytest.raises(DeviceError, match="lost the connection"):
            Client(port, "the board")
