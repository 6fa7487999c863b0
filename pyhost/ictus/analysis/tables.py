"""Each analysis as a header and rows, for the terminal and the report."""

import numpy as np

from ictus.analysis.flow import Flow
from ictus.analysis.localize import Localization
from ictus.analysis.phase import Phase, spreads
from ictus.analysis.synchrony import INDICES

Table = tuple[list[str], list[list[str]]]


def flow_table(flow: Flow) -> Table:
    places = map(flow.channels.index, flow.ranking)
    rows = [
        [flow.channels[n], f"{flow.mean_outflow[n]:+.2f}", f"{flow.mean_strength[n]:.2f}"]
        for n in places
    ]
    return ["channel", "net_outflow", "Lambda"], rows


def phase_table(phase: Phase) -> Table:
    sides = (
        {"before": phase.before, "during": phase.during}
        if phase.before
        else {"whole": phase.during}
    )
    rows = [
        [
            name.upper(),
            period,
            *(
                f"{value:.3f}"
                for value in (*np.median(side[name], axis=0), np.median(spreads(side[name])))
            ),
            f"{phase.p_values[name]:.3g}" if period == "during" and name in phase.p_values else "",
        ]
        for name in INDICES
        for period, side in sides.items()
    ]
    return ["index", "period", "Q1", "Q2", "Q3", "Q3-Q1", "p"], rows


def localization_table(found: Localization) -> Table:
    places = map(found.channels.index, found.ranking)
    rows = [
        [
            found.channels[n],
            f"{found.synchrony_exponents[n]:+.3f}",
            f"{found.eeg_exponents[n]:+.3f}",
        ]
        for n in places
    ]
    return ["channel", "synchrony_exponent", "eeg_exponent"], rows
