"""`rebeam restore`: put repaired channels of a running device back."""

from host import console, delivery
from host.switching import ChannelsArgument, switch


def command(
    channels: ChannelsArgument,
    device: console.PortOption,
    as_json: console.JsonOption = False,
    out: delivery.OutOption = None,
    codes: delivery.CodesOption = None,
    plot: delivery.PlotOption = None,
    report: delivery.ReportOption = None,
) -> None:
    """Put repaired channels of a running device back."""
    switch(device, channels, delivery.Delivery(as_json, out, codes, plot, report), failed=False)
