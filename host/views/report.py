"""One self-contained HTML page about a recovery. It has no scripts and fetches nothing."""

import base64
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from antenna.beam import beam_figures
from host.console import format_channels
from host.result import Recovery, main_figure
from host.views import patterns, plots, words
from host.views.drawing import render


def report_page(recovery: Recovery, extras: Mapping[str, Any]) -> str:
    array = recovery.array
    weights = patterns.weights_of(recovery).values()
    columns = [
        {**(beam_figures(array, each) if each.any() else {}), **figures}
        for each, figures in zip(weights, words.states_of(recovery), strict=True)
    ]
    rows = words.figure_rows(columns)
    if "coupled" in extras:
        rows += words.figure_rows([extras["coupled"][s] for s in words.STATES], " (coupled)")
    key = main_figure(array)
    templates = Environment(
        loader=PackageLoader("host", "pages"), autoescape=True, undefined=StrictUndefined
    )
    return templates.get_template("report.html").render(
        recovery=recovery,
        array=array,
        failed=format_channels(recovery.failed),
        goal=words.goal_text(array),
        device=words.device_text(recovery.device, recovery.board),
        search=words.search_text(recovery),
        headline=words.LABELS[key],
        levels=zip(words.STATES, (words.number(c.get(key)) for c in columns), strict=True),
        rows=rows,
        verdict=extras.get("bound", {}).get("verdict"),
        cuts=_picture(plots.cuts_figure(recovery)),
        maps=patterns.is_planar(array) and _picture(plots.maps_figure(recovery)),
        layout=_picture(plots.layout_figure(recovery)),
        convergence=len(recovery.history) > 1 and _picture(plots.convergence_figure(recovery)),
        channel_header=words.CHANNEL_HEADER,
        channel_rows=words.channel_rows(recovery),
        version=version("rebeam"),
    )


def _picture(figure: Figure) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(render(figure, "svg")).decode()
