"""Fixed places for the lanes' multipliers and RAMs on an ECP5-85F.

With nearly all of both in use, nextpnr scatters each lane over the chip. But a pair of lanes takes
13 multipliers, which is a quarter of one of the chip's three rows of them, and a row of RAM runs
beside each. So each pair gets one of twelve plots, and the plot nearest the fourth row of RAM is
left to the rest of the design.
"""

import json
import re
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment

DEVICE = "LFE5U-85F"

#: Each group of columns holds four multipliers in a row of them, and four RAMs in a row of those.
_GROUPS = (4, 13, 22, 31, 40, 49, 58, 69, 78, 87, 96, 105, 114)
_SITES = {
    "MULT18X18D": [
        (x + z, y, f"MULT18_{z}") for y in (10, 34, 58) for x in _GROUPS for z in (0, 1, 4, 5)
    ],
    "DP16KD": [
        (x + 2 * z, y, f"EBR{z}") for y in (22, 46, 70, 82) for x in _GROUPS for z in range(4)
    ],
}
_PLOT_WIDTH = 29.5
#: Column and row of each pair's plot. Neighbours share an adder, so the order winds.
_PLOTS = ((0, 2), (0, 1), (0, 0), (1, 0), (1, 1), (2, 1), (2, 0), (3, 0), (3, 1), (3, 2), (2, 2))
_THE_REST = {"MULT18X18D": (47.0, 58.0), "DP16KD": (52.0, 76.0)}
#: A lane's parts by their distance from the middle of the plot, where the scorer is.
_OUTWARDS = {"field": 0.12, "phasor": 0.22, "": 0.38}
_OWNER = re.compile(r"\b(lane|directions|scorer|targets)_(\d+)\.(field|phasor|)")


def _wish(name: str, kind: str) -> tuple[float, float] | None:
    """Where a lane's or a scorer's cell would best be."""
    if not (found := _OWNER.search(name.replace("\\", ""))):
        return None
    pair, offset = int(found[2]), 0.0
    if found[1] in ("lane", "directions"):
        pair, side = divmod(pair, 2)
        offset = _OUTWARDS[found[3]] * (2 * side - 1)
    if pair >= len(_PLOTS):
        return None
    column, row = _PLOTS[pair]
    return 3 + (column + 0.5 + offset) * _PLOT_WIDTH, 24 * row + (22 if kind == "DP16KD" else 10)


def assign(kinds: dict[str, str]) -> dict[str, str]:
    """A site for each of the lanes' cells, given each cell's type. The placer has the others."""
    placed = {}
    for kind, sites in _SITES.items():
        names = [name for name in kinds if kinds[name] == kind]
        # A small design routes well unaided, and the placer explains one that is too large.
        if not 0.6 * len(sites) < len(names) <= len(sites):
            return {}
        wishes = [_wish(name, kind) for name in names]
        points = np.array([wish or _THE_REST[kind] for wish in wishes])
        distance = np.abs(points[:, None] - np.array([site[:2] for site in sites])).sum(axis=2)
        # The rest take part, with less say, so that the sites left free are the ones near them.
        say = np.array([1.0 if wish else 0.05 for wish in wishes])
        for cell, site in zip(*linear_sum_assignment(say[:, None] * distance**2), strict=True):
            if wishes[cell]:
                placed[names[cell]] = "X{}/Y{}/{}".format(*sites[site])
    return placed


def apply(netlist: Path) -> None:
    design = json.loads(netlist.read_text(encoding="utf-8"))
    cells = design["modules"][netlist.stem]["cells"]
    for name, site in assign({name: cell["type"] for name, cell in cells.items()}).items():
        cells[name]["attributes"]["BEL"] = site
    netlist.write_text(json.dumps(design), encoding="utf-8")
