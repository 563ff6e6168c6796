"""The figures of a recovery: cuts, u-v maps, the layout and the search's convergence."""

from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.ticker import MultipleLocator

from antenna.geometry import Reals, decibels
from host.console import format_channels
from host.result import Recovery, main_figure
from host.views import patterns, words
from host.views.drawing import COLOURS, INK, new_figure, tidy

_WIDTH = 10.5
_LINE_WIDTHS = {"healthy": 1.0, "damaged": 1.1, "recovered": 1.7}
_MOST_NUMBERED = 64
_STAGE_COLOURS = ("#8a94a3", "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9")


def _scale(recovery: Recovery, traces: list[patterns.Trace]) -> patterns.Scale:
    return patterns.scale_for(recovery.array, recovery.healthy.get("sidelobe_db"), traces)


def cuts_figure(recovery: Recovery, *, titled: bool = False) -> Figure:
    array = recovery.array
    traces = patterns.traces_of(array)
    scale, states = _scale(recovery, traces), patterns.weights_of(recovery)
    if scale.own_beam and array.spec.pattern.cuts == "hemisphere" and recovery.failed:
        traces.insert(0, patterns.worst_trace(array, states["damaged"], traces[0]))
    failed = format_channels(recovery.failed)
    failed = failed if len(failed) < 40 else f"{len(recovery.failed)} of {array.channels} channels"
    title = f"{array.name[:90]}\nFailed: {failed}" if titled else None
    figure = new_figure(_WIDTH, 1.5 + 0.5 * titled + 3 * len(traces), title)
    labels = _legend_labels(recovery)
    legend = {}
    for axes, trace in zip(figure.subplots(len(traces), squeeze=False).flat, traces, strict=True):
        top = 0.0
        for state, weights in states.items():
            levels = np.maximum(scale.levels(weights, trace.u), scale.floor_db - 5)
            if state == "healthy":
                axes.fill_between(trace.angles, levels, scale.floor_db, color="#eceff3", zorder=0)
            (legend[labels[state]],) = axes.plot(
                trace.angles, levels, lw=_LINE_WIDTHS[state], c=COLOURS[state]
            )
            top = np.nanmax(np.append(levels, top))
        if trace.main_lobe.any():
            legend["Main lobe"] = axes.fill_between(
                trace.angles, scale.floor_db, top + 2, trace.main_lobe, color="#fdf6dd", zorder=-1
            )
        if array.spec.channel.tolerance is not None:
            levels = scale.levels(recovery.weights, trace.u, worst=True)
            (legend["Recovered, at worst"],) = axes.plot(
                trace.angles, levels, ":", lw=1.2, c=COLOURS["recovered"]
            )
        if np.isfinite(trace.limit_db).any():
            (legend["Mask"],) = axes.plot(trace.angles, trace.limit_db, "--", lw=1.2, c=INK)
        tidy(axes, trace.axis, scale.label, trace.title)
        axes.set(xlim=(trace.angles[0], np.ceil(trace.angles[-1])), ylim=(scale.floor_db, top + 2))
        axes.xaxis.set_major_locator(MultipleLocator(30))
    figure.legend(
        legend.values(), legend, loc="outside lower center", ncols=6, frameon=False, fontsize=9
    )
    return figure


def _legend_labels(recovery: Recovery) -> dict[str, str]:
    """Patterns drawn from their own beams hide the gain that they lost, so the legend gives it."""
    keys, labels = (main_figure(recovery.array), "gain_loss_db"), {}
    for state, found in zip(words.STATES, words.states_of(recovery), strict=True):
        lines = [
            f"{key.removesuffix('_db').replace('_', ' ')} {words.number(found[key])} dB"
            for key in keys
            if key in found
        ]
        labels[state] = "\n".join([state.capitalize(), *lines])
    return labels


def maps_figure(recovery: Recovery) -> Figure:
    scale = _scale(recovery, patterns.traces_of(recovery.array))
    figure = new_figure(_WIDTH, 3.6)
    row = figure.subplots(1, 3, sharey=True)
    for axes, (state, weights) in zip(row, patterns.weights_of(recovery).items(), strict=True):
        levels = patterns.uv_map(scale, weights)
        image = axes.imshow(levels, extent=(-1, 1, -1, 1), vmin=scale.floor_db, vmax=0)
        image.set_clip_path(Circle((0, 0), 1, transform=axes.transData))
        axes.set(title=state.capitalize(), xlabel="u", xticks=(-1, 0, 1), yticks=(-1, 0, 1))
        axes.spines[:].set_visible(False)
    row[0].set_ylabel("v")
    figure.colorbar(image, ax=row, label=scale.label, shrink=0.85)
    return figure


def layout_figure(recovery: Recovery) -> Figure:
    """Each element where it stands, coloured by what recovery did to its channel."""
    array, weights = recovery.array, recovery.weights
    places, _ = patterns.layout_plane(array)
    pitch = patterns.element_pitch(array)
    width, height = np.ptp(places, axis=0) + 2 * pitch
    wide = width > 2.5 * height
    rows = 2 * (1.0 + min(8 * height / width, 2.5)) if wide else 1.2 + min(4 * height / width, 5)
    figure = new_figure(_WIDTH, rows + 0.6 * wide)
    # The design as codes, so that rounding does not pass for a change.
    design = array.codes.weights(*array.codes.nearest(array.design))
    # A channel that the design leaves off has no level or phase to change from.
    comparable = (np.abs(design) > 1e-9) & (np.abs(weights) > 0)
    level = np.clip(decibels(weights) - decibels(design), -99, 99)
    turn = np.where(comparable, np.degrees(np.angle(weights * design.conj())), 0)
    level[(np.abs(weights) == 0) & (np.abs(design) <= 1e-9)] = 0
    panels = (("Change of amplitude, dB", level, 1, 12), ("Change of phase, deg", turn, 5, 180))
    for axes, (title, change, least, most) in zip(
        figure.subplots(*((2, 1) if wide else (1, 2))), panels, strict=True
    ):
        reach = np.clip(np.abs(change[comparable]).max(initial=0), least, most)
        discs = _draw_elements(axes, recovery, change, reach, pitch)
        axes.set_title(title, loc="left", fontsize=10)
        beyond = "both" if np.abs(change[comparable]).max(initial=0) > reach else "neither"
        figure.colorbar(discs, ax=axes, extend=beyond, aspect=8 if wide else 25, shrink=0.8)
    return figure


def _draw_elements(
    axes: Axes, recovery: Recovery, change: Reals, reach: float, pitch: float
) -> EllipseCollection:
    array = recovery.array
    places, names = patterns.layout_plane(array)
    dead = np.isin(array.channel_of + 1, recovery.failed)
    discs = EllipseCollection(
        0.86 * pitch,
        0.86 * pitch,
        0,
        units="xy",
        offsets=places,
        offset_transform=axes.transData,
        array=np.ma.masked_array(change[array.channel_of], dead),
        norm=Normalize(-reach, reach),
        cmap="PuOr_r",
        edgecolors=COLOURS["healthy"],
        linewidths=0.4,
        rasterized=len(places) > 1024,
    )
    axes.add_collection(discs)
    arm = 0.28 * pitch * np.array([-1, 1, np.nan])
    for slope in (1, -1):
        x, y = places[dead, :1] + arm, places[dead, 1:] + slope * arm
        axes.plot(x.ravel(), y.ravel(), c=INK, lw=1.6 if len(places) <= 1024 else 0.7)
    if len(places) <= _MOST_NUMBERED and np.ptp(places, axis=0).max() < 40 * pitch:
        for (x, y), channel in zip(places[~dead], array.channel_of[~dead], strict=True):
            ink = "white" if abs(change[channel]) > 0.6 * reach else INK
            axes.text(x, y, str(channel + 1), ha="center", va="center", size=7, color=ink)
    low, high = places.min(axis=0) - pitch, places.max(axis=0) + pitch
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    axes.set(xlabel=f"{names[0]}, wavelengths", ylabel=f"{names[1]}, wavelengths")
    axes.spines[["top", "right"]].set_visible(False)
    if np.ptp(places[:, 1]) < 1e-9:
        axes.yaxis.set_visible(False)
        axes.spines["left"].set_visible(False)
    return discs


def convergence_figure(recovery: Recovery) -> Figure:
    """A panel for each figure that the search worked on: masks come before sidelobes, and gain
    after a level that holds."""
    history = recovery.history
    names = list(dict.fromkeys(step.figure for step in history))
    stages = list(dict.fromkeys(step.stage for step in history))
    figure = new_figure(_WIDTH, 3.4)
    clock = "Time on this machine" if recovery.device == "float" else "Evaluator time"
    legend = {}
    for axes, name in zip(figure.subplots(1, len(names), squeeze=False).flat, names, strict=True):
        steps = [step for step in history if step.figure == name]
        times, levels = np.transpose([(1e3 * step.seconds, step.level_db) for step in steps])
        axes.step(times, levels, where="post", c=INK, lw=0.8)
        for stage, colour in zip(stages, cycle(_STAGE_COLOURS)):
            own = [step.stage == stage for step in steps]
            label = "applied before" if stage == "none" else stage
            (legend[label],) = axes.plot(times[own], levels[own], "o", ms=4.5, c=colour)
        tidy(axes, f"{clock}, ms", words.LABELS[name])
    figure.legend(legend.values(), legend, loc="outside lower center", ncols=8, frameon=False)
    return figure
