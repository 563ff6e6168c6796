"""A device's score, in dB."""

from antenna.geometry import decibels
from firmware.formats import LEVEL_DB, LEVEL_OFFSET, PEAK_LENGTH, TIER_SHIFT, Tier
from firmware.search.tables import ARRAY, GOAL, LINEAR, TARGETS, Goal
from firmware.tables import Contents


def figures_of(contents: Contents, score: int) -> dict[str, float]:
    """The one figure that the score tells, by the evaluator's own reckoning.

    While a stated level holds, that is the gain in hand above the limit.
    """
    array = ARRAY.settings(contents)
    if LINEAR.settings(contents).lengths:
        banks = (entries for number, entries in contents.items() if number >= TARGETS.number)
        weight = sum(int(TARGETS.unpack(entries)["weight"].sum()) for entries in banks)
        name = "worst_deviation_db" if LINEAR.settings(contents).surcharge else "deviation_db"
        return {name: float(decibels(score / (weight * PEAK_LENGTH)))}
    if array.goal == Goal.MATCH:
        return {"error_db": score / array.tenth_db / 10}
    tier, value = divmod(score, 1 << TIER_SHIFT)
    name, levels = {
        Tier.HOLDS: (
            "spare_gain_db",
            LEVEL_OFFSET - 1 - value - GOAL.settings(contents).gain_limit,
        ),
        Tier.LEVEL: ("sidelobe_db", value - LEVEL_OFFSET),
        Tier.MASK_BROKEN: ("mask_excess_db", value),
        Tier.GAIN_BROKEN: ("spare_gain_db", -value),
    }[Tier(tier)]
    return {name: levels * LEVEL_DB}
