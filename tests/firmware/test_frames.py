from hypothesis import given, settings
from hypothesis import strategies as st

from firmware import frames
from firmware.frames import Answer, Command, Order, Reply, Request

repeatable = settings(derandomize=True, deadline=None, database=None)
bodies = st.binary(max_size=600) | st.lists(st.sampled_from([0, 1, 255]), max_size=600).map(bytes)


def test_a_frame_carries_the_catalogued_check_value_of_crc_32():
    assert frames.encode(b"123456789") == b"\x00\x0e123456789\x26\x39\xf4\xcb\x00"


@repeatable
@given(bodies)
def test_a_frame_has_zeros_only_at_its_ends_and_decodes_to_its_body(body):
    before, encoded, after = frames.encode(body).split(b"\0")
    assert (before, frames.decode(encoded), after) == (b"", body, b"")


@repeatable
@given(bodies.filter(len), st.data())
def test_a_spoiled_dropped_or_doubled_byte_never_gives_another_body(body, data):
    encoded = frames.encode(body)[1:-1]
    at = data.draw(st.integers(0, len(encoded) - 1))
    byte = encoded[at]
    spoiled = bytes([byte ^ data.draw(st.integers(1, 255))])
    for middle in (spoiled, b"", bytes([byte, byte])):
        for piece in (encoded[:at] + middle + encoded[at + 1 :]).split(b"\0"):
            assert frames.decode(piece) in (None, body)
    assert frames.decode(encoded[:at]) is None


@repeatable
@given(st.binary(max_size=64))
def test_noise_is_no_reply(noise):
    assert Reply.parse(noise) is None


def test_a_request_is_laid_out_as_documented_and_its_echo_is_no_reply():
    frame = Request(Command.LOAD, b"x", address=0x1234, count=2).frame(7)
    assert frames.decode(frame[1:-1]) == b"\x07\x02\x02\x34\x12x"
    assert Reply.parse(frame[1:-1]) is None


def test_a_reply_holds_little_endian_words():
    frame = frames.encode(b"\x09\x80\x01\x02\x00\x00")
    assert Reply.parse(frame[1:-1]) == Reply(9, Answer.DONE, (0x0201,))


def test_orders_take_two_bits_a_channel():
    assert frames.channels_payload({1: Order.FAIL, 4: Order.RESTORE}) == b"\x04\x02"
