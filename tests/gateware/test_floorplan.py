import re

from gateware.flow import floorplan


def cells(lanes):
    """Named as Yosys names them."""
    kinds = {f"$flatten\\top.\\solver.\\writer.${n}": "MULT18X18D" for n in range(10)}
    kinds |= {f"top.core.store.description.0.{n}": "DP16KD" for n in range(5 * lanes)}
    for lane in range(lanes):
        for part in ("$1", "$2", "$3", "\\phasor.$5", "\\phasor.$7"):
            kinds[f"$flatten\\evaluator.\\lane_{lane}.{part}"] = "MULT18X18D"
        for name in ("lane_{}.field$5.0", "lane_{}.phasor.sines.0", "directions_{}.0"):
            kinds["top." + name.format(lane)] = "DP16KD"
    for pair in range(lanes // 2):
        kinds |= {f"$flatten\\evaluator.\\scorer_{pair}.${n}": "MULT18X18D" for n in range(3)}
        kinds |= {f"top.core.store.targets_{pair}.0.{n}": "DP16KD" for n in range(2)}
    return kinds


def test_each_lane_keeps_together_on_sites_of_its_own():
    placed = floorplan.assign(cells(16))
    assert len(set(placed.values())) == len(placed) == len(cells(16))
    for lane in range(16):
        sites = [site for name, site in placed.items() if re.search(rf"(lane|ions)_{lane}\.", name)]
        xs, ys = zip(*(map(int, re.findall(r"[XY](\d+)", site)) for site in sites), strict=True)
        assert len(sites) == 8
        assert max(xs) - min(xs) <= 20
        assert max(ys) - min(ys) == 12


def test_a_design_that_leaves_room_or_cannot_fit_is_left_to_the_placer():
    assert floorplan.assign(cells(6)) == floorplan.assign(cells(24)) == {}
