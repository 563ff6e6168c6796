import zlib
from dataclasses import fields, replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmware.capacity import Capacity
from firmware.image import DESCRIPTION, LABEL, Image, ImageError, image_key
from firmware.tables import ENTRY_BITS

CAPACITY = Capacity(channels=8, directions=64, lanes=2, genes=64, description_bytes=64)

repeatable = settings(derandomize=True, deadline=None, database=None)
tables = st.lists(st.integers(0, 2**ENTRY_BITS - 1), min_size=1, max_size=20).map(tuple)
contents = st.dictionaries(st.integers(1, 255), tables, max_size=5)
images = st.builds(Image, contents, st.just(CAPACITY), st.binary(max_size=100))


def resealed(body):
    return body + zlib.crc32(body).to_bytes(4, "little")


@repeatable
@given(images)
def test_an_image_survives_its_file(image):
    again = Image.from_bytes(image.to_bytes())
    assert again == image and again.checksum == image.checksum


@repeatable
@given(images, st.data())
def test_a_flipped_bit_or_a_cut_is_refused(image, data):
    stored = bytearray(image.to_bytes())
    at = data.draw(st.integers(0, len(stored) - 1))
    with pytest.raises(ImageError):
        Image.from_bytes(bytes(stored[:at]))
    stored[at] ^= 1 << data.draw(st.integers(0, 7))
    with pytest.raises(ImageError):
        Image.from_bytes(bytes(stored))


@repeatable
@given(images, st.data())
def test_a_cut_under_a_good_checksum_is_refused_too(image, data):
    body = image.to_bytes()[:-4]
    with pytest.raises(ImageError):
        Image.from_bytes(resealed(body[: data.draw(st.integers(0, len(body) - 1))]))


def test_another_version_is_named():
    body = bytearray(Image({}, CAPACITY).to_bytes()[:-4])
    body[len(b"rebeam image\n")] = 99
    with pytest.raises(ImageError, match="version 99"):
        Image.from_bytes(resealed(bytes(body)))


def test_every_part_of_a_capacity_changes_the_key():
    others = [
        replace(CAPACITY, **{field.name: getattr(CAPACITY, field.name) * 2 or 1})
        for field in fields(Capacity)
    ]
    assert len({image_key(capacity) for capacity in [CAPACITY, *others]}) == len(others) + 1


@pytest.mark.parametrize(("length", "words"), [(48, 16), (49, LABEL.size // 4)])
def test_a_description_is_stored_only_if_it_fits(length, words):
    assert len(Image({}, CAPACITY, b"x" * length).tables[DESCRIPTION.number]) == words


def test_the_checksum_covers_a_description_that_is_not_stored():
    assert Image({}, CAPACITY, b"x" * 99).checksum != Image({}, CAPACITY, b"y" * 99).checksum
