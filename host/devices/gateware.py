"""The gateware as a device: a virtual board or a real one, through the same client."""

from collections.abc import Collection
from dataclasses import replace

from antenna.array import Array
from antenna.description import restore
from firmware.image import Image
from host.client import Channels, Client, Result, Status
from host.devices.interface import Answer, Progress, quiet


class Gateware:
    def __init__(self, client: Client, array: Array | None = None) -> None:
        """Without `array`, the device is asked which one it holds."""
        self.client, self.name = client, client.name
        self.board: str | None = client.identity.board
        self.clock_hz: int | None = client.identity.clock_hz
        self._checksum = client.status().checksum
        self.array = array or restore(client.description())
        self._events_seen: int | None = None

    def load(self, image: Image, progress: Progress = quiet) -> None:
        """Load this array's image, and wait until its healthy codes are applied."""
        self.client.load(image, lambda done, total: progress(f"Loading, {100 * done // total}%"))
        self._checksum = self.client.wait().checksum

    def fail(self, channels: Collection[int]) -> None:
        if channels:
            self.client.fail(channels)

    def restore(self, channels: Collection[int]) -> None:
        if channels:
            self.client.restore(channels)

    def failed(self) -> tuple[int, ...]:
        return self.client.channels().failed

    def changed(self) -> bool:
        status = self.client.status()
        if status.checksum != self._checksum:
            # A reset has brought back the array that is baked into the bitstream.
            self.array = restore(self.client.description())
            self._checksum, self._events_seen = status.checksum, None
        return status.events != self._events_seen

    def answer(self, progress: Progress = quiet) -> Answer:
        while True:
            status = self.client.wait(lambda now: progress(_activity(now)))
            channels = self.client.channels()
            self._events_seen = status.events
            earlier = self._earlier(status.result)
            # A failure during the read-out would pair one search's codes with another's failures.
            if status.result and not self.changed():
                return replace(answer_of(status.result, channels), earlier=earlier)

    def _earlier(self, result: Result | None) -> tuple[str, int] | None:
        """A quick answer that the last search applied before its final one."""
        if result is None or result.first_cycles == result.cycles:
            return None
        applied = self.client.history()
        return (applied[0][0].name.lower(), applied[0][1]) if len(applied) > 1 else None


def _activity(status: Status) -> str:
    stage = status.running.name.lower()
    return "Searching" if stage == "none" else f"Searching: stage {stage}"


def answer_of(result: Result, channels: Channels) -> Answer:
    return Answer(
        channels.failed,
        channels.amplitude_codes,
        channels.phase_codes,
        result.outcome.name.lower(),
        result.stage.name.lower(),
        result.cycles,
    )
