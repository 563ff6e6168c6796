"""Small line arrays for the floating-point solvers."""

from antenna.load import parse_array


def line(elements=16, *, channel=None, excitation=None, layout=None, **goal):
    """Half-wave spaced along x, with a `sidelobes` goal on the cut that holds it."""
    return parse_array(
        {
            "layout": layout or {"grid": [elements, 1], "spacing": 0.5},
            "excitation": excitation or {},
            "channel": channel or {},
            "pattern": {"cuts": [{"phi": 0}]},
            "goal": {"kind": "sidelobes", "main_lobe_deg": 11, **goal},
        }
    )
