"""`rebeam bound`: whether any weights could do better."""

from host import console

_LABELS = {
    "sidelobe_db": "Highest sidelobe",
    "gain_loss_db": "Gain loss",
    "mask_excess_db": "Excess over the masks",
}


def command(
    path: console.ArrayArgument,
    fail: console.FailOption = None,
    as_json: console.JsonOption = False,
) -> None:
    """Compute the best that any weights can do, for a sidelobes goal."""
    from antenna import merit
    from antenna.load import load_array
    from antenna.solvers.bound import bound

    array = load_array(path)
    named = console.parse_channels(fail, array.channels)
    failed = sorted({channel - 1 for channel in named} | set(array.failed))
    with console.progress("Bounding") as update:
        best = bound(array, failed, update)
    damaged = merit.figures(array, array.damaged(failed))
    figures = {name: getattr(best, name) for name in damaged}
    numbers = [channel + 1 for channel in failed]
    if as_json:
        facts = {"figure": best.figure, "relaxed": best.relaxed}
        verdict = {"feasible": best.feasible, "reason": best.reason}
        console.print_json({"failed": numbers, **figures, **facts, **verdict})
        return

    console.say(f"{array.name}. Failed: {console.format_channels(numbers)}.")
    rows = [(_LABELS[name], f"{damaged[name]:.2f}", f"{figures[name]:.2f}") for name in figures]
    console.print_table(("dB", "Damaged", "Optimum"), rows)
    if best.reason:
        console.say(f"The goal cannot be met: {best.reason}.")
    at = "" if best.figure == "gain_loss_db" else " at this gain or more"
    level_db = figures[best.figure]
    console.say(f"{_LABELS[best.figure]}: no weights get below {level_db:.2f} dB{at}.")
    if best.relaxed:
        console.say("This bound has more freedom than the channels do, so it may be out of reach.")
