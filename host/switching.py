"""Flips the emulated switches of a device that stays up."""

from typing import Annotated

import typer

from antenna.errors import InputError
from host import console
from host.delivery import Delivery

ChannelsArgument = Annotated[
    list[str],
    typer.Argument(metavar="CHANNELS", help="Such as 3, 3,7 or 20-24.", show_default=False),
]


def switch(port: str, channels: list[str], wanted: Delivery, *, failed: bool) -> None:
    """Fail or restore channels, wait for the device to settle, and deliver its result."""
    from host.assessment import assess
    from host.devices.opening import attach

    numbers = console.parse_channels(channels)
    if not numbers:
        raise InputError("name at least one channel, such as 3")
    wanted.check()
    with console.progress("Reading the device") as progress, attach(port) as device:
        console.check_channels(numbers, device.array.channels)
        (device.fail if failed else device.restore)([number - 1 for number in numbers])
        result = assess(device, device.answer(progress))
    if not failed and (held := set(numbers) & set(result.failed)):
        console.notice(
            f"still failed: {console.format_channels(held)}. "
            "A switch on the board is on, or the comparator sees no signal"
        )
    wanted.deliver(result)
