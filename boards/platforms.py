"""Pinouts read from the platforms of `amaranth-boards`, so that no pin is copied by hand."""

from typing import Any

from boards.board import Pinout

_SEGMENTS = ("a", "b", "c", "d", "e", "f", "g", "dp")


def header_pins(platform: Any, connector: tuple[str, int]) -> dict[str, str]:
    """Package pins by their position on a connector."""
    return dict(platform.connectors[connector].mapping)


def read_pinout(
    platform: Any, header: dict[str, str], uart: tuple[str, str] | None = None, **details: Any
) -> Pinout:
    """The platform's clock and panel. `uart` takes two of the header's pins."""

    def resources(name: str) -> list[Any]:
        return [found for (kind, _), found in sorted(platform.resources.items()) if kind == name]

    def pin(signal: Any) -> str:
        return str(signal.ios[0].names[0])

    def members(resource: Any, names: tuple[str, ...]) -> tuple[str, ...]:
        pins = {member.name: pin(member) for member in resource.ios}
        return tuple(pins[name] for name in names)

    if uart:
        rx, tx = (header[label] for label in uart)
        details["uart_labels"] = uart
    else:
        rx, tx = members(resources("uart")[0], ("rx", "tx"))
    button = resources("button")[0]
    return Pinout(
        clock=pin(resources(platform.default_clk)[0]),
        rx=rx,
        tx=tx,
        header={label: ball for label, ball in header.items() if ball not in (rx, tx)},
        button=pin(button),
        button_active_low=button.ios[0].invert,
        switches=tuple(map(pin, resources("switch"))),
        leds=tuple(map(pin, resources("led"))),
        digits=tuple(members(digit, _SEGMENTS) for digit in resources("display_7seg")),
        **details,
    )
