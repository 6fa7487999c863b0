"""For each method of the core: when its windows end, and its values in both references."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from ictus.arrays import Bools, Floats, Ints, Values
from ictus.core.program import Detector, Fields, Program
from ictus.detectors.psi import SIGMA_FLOOR, SIGNIFICANT
from ictus.reference import evidence, floating, following, rules, tolerances
from ictus.reference.bittrue import band_power, dsp, half_rate, lif, octaves, psi
from ictus.reference.rules import Series, Verdicts
from ictus.reference.runs import Run, derive, tick_ends


@dataclass(frozen=True)
class Method(ABC):
    """`exact` and `ideal` give [window, ...] measures, which the tolerance applies to."""

    per_channel: ClassVar[bool] = True
    delay_ticks: ClassVar[int] = 0

    program: Program
    detector: Detector

    @abstractmethod
    def ends_s(self, run: Run) -> Ints: ...

    @abstractmethod
    def faulty(self, run: Run) -> Bools:
        """Return [window, channel], also for a feature over all channels."""

    @abstractmethod
    def exact(self, run: Run, x: Ints) -> Values: ...

    @abstractmethod
    def ideal(self, run: Run, x: Floats, settings: Any, least_uv: float) -> tuple[Floats, Bools]:
        """Also return where the signal is large enough for the tolerance to apply."""

    def feature(self, measures: Values) -> Values:
        return measures

    def reported(self, series: Series) -> Series:
        """Finish a feature that depends on the whole stream so far."""
        return series

    def followed(self, series: Series) -> Series:
        """Add the baselines that follow. They do not depend on the threshold."""
        if not self.detector.protection or "rule" not in self.fields:
            return series
        least, stored = self.detector.protection["least"], self.detector.baselines
        return following.with_levels(series, self.fields["rule"], least, stored)

    def judge(self, series: Series) -> Verdicts:
        rule = self.fields["rule"]
        if series.levels is None:
            return rules.multiple_of_baseline(series, rule, self.detector.baselines, self.rate_hz)
        return self._weigh(series, rules.limits_over(series.levels, rule), block_s=rule["block_s"])

    def _weigh(self, series: Series, limits: Values, **options: int) -> Verdicts:
        persist_s = (self.detector.protection or self.fields)["persist_s"]
        how = evidence.Weighing(self.rate_hz, persist_s, step_s=self.detector.step_s, **options)
        return evidence.weigh(series, limits, how)

    def errors(self, core: Floats, ideal: Floats) -> tolerances.Errors:
        return tolerances.in_decibels(core, ideal)

    @property
    def delay(self) -> int:
        """Samples from the end of a window to its decision."""
        return (self.delay_ticks * self.rate_hz + 7) // 8

    @property
    def rate_hz(self) -> int:
        return self.program.rate_hz

    @property
    def fields(self) -> Fields:
        return self.detector.settings

    def signal(self, samples: Values, dtype: type) -> Values:
        return derive(samples, self.program, self.detector.channels, dtype)


def throughout_smoothing(valid: Bools) -> Bools:
    return floating.smoothed(valid.astype(float)) > 0.999


class BandPower(Method):
    delay_ticks = 2

    def ends_s(self, run: Run) -> Ints:
        return np.arange(self.fields["segments"] + 1, run.seconds + 1)

    def faulty(self, run: Run) -> Bools:
        return run.faulty(self.detector.channels, self.ends_s(run), self.fields["segments"] + 4)

    def exact(self, run: Run, x: Ints) -> Values:
        return band_power.band_power(x, self.program, self.fields)

    def ideal(self, run: Run, x: Floats, settings: Any, least_uv: float) -> tuple[Floats, Bools]:
        bands = [band for band in (settings.band_hz, settings.divisor) if band]
        powers = floating.band_powers(x, self.rate_hz, bands, settings.window_s)
        values = powers[0] / np.maximum(powers[1], 1e-12) if settings.divisor else powers[0]
        return floating.smoothed(values), throughout_smoothing(powers.min(axis=0) >= least_uv**2)


class LineLength(Method):
    def ends_s(self, run: Run) -> Ints:
        return np.arange(4, run.seconds + 1)

    def faulty(self, run: Run) -> Bools:
        return run.faulty(self.detector.channels, self.ends_s(run), 4)

    def exact(self, run: Run, x: Ints) -> Values:
        return band_power.line_length(x, self.rate_hz, self.fields)

    def ideal(self, run: Run, x: Floats, settings: Any, least_uv: float) -> tuple[Floats, Bools]:
        lengths = floating.line_length(x, self.rate_hz)
        return lengths, lengths >= least_uv * 4 * self.rate_hz


class Lif(Method):
    per_channel = False

    def errors(self, core: Floats, ideal: Floats) -> tolerances.Errors:
        return tolerances.in_spikes(core, ideal)

    def ends_s(self, run: Run) -> Ints:
        return np.arange(1, run.seconds + 1)

    def faulty(self, run: Run) -> Bools:
        return run.faulty(self.detector.channels, self.ends_s(run), 1)

    def exact(self, run: Run, x: Ints) -> Values:
        neurons, slope_filter = self.fields["neurons"], self.program.slope_filter
        if slope_filter is None:
            pulses = half_rate.pulses(x, neurons["slope_q10"])
        else:
            pulses = np.abs(lif.slopes(x, slope_filter)) > neurons["slope_q10"]
        rates = [
            lif.spike_rate(group, self.rate_hz, neurons) for group in self._groups(run, pulses)
        ]
        return dsp.real(np.sum(rates, axis=0))[:, None]

    def ideal(self, run: Run, x: Floats, settings: Any, least_uv: float) -> tuple[Floats, Bools]:
        groups = self._groups(run, floating.pulses(x, self.rate_hz, settings.t1))
        rates = [floating.spike_rate(g, self.rate_hz, settings.tau_ms, settings.t2) for g in groups]
        return np.sum(rates, axis=0, dtype=float)[:, None], np.ones((run.seconds, 1), bool)

    def _groups(self, run: Run, pulses: Bools) -> list[Bools]:
        lengths = np.diff(tick_ends(self.rate_hz), prepend=0)
        deaf = np.repeat(run.deaf[:, :, self.detector.channels], lengths, axis=1)
        heard = pulses[:, : run.seconds * self.rate_hz] & ~deaf.reshape(-1, len(pulses)).T
        size = self.fields["neurons"]["group_size"]
        return [heard[first : first + size] for first in range(0, len(heard), size)]


class LifPredict(Lif):
    def reported(self, series: Series) -> Series:
        return rules.trend(series, self.fields["window_s"])

    def judge(self, series: Series) -> Verdicts:
        return rules.upward_crossings(series, self.fields["threshold"])


class Consensus(Method):
    """Its measures are [window, channel, band] powers."""

    delay_ticks = 2

    def ends_s(self, run: Run) -> Ints:
        return np.arange(2, run.seconds + 1)

    def faulty(self, run: Run) -> Bools:
        return run.faulty(self.detector.channels, self.ends_s(run), 2)

    def exact(self, run: Run, x: Ints) -> Values:
        streams = band_power.stream_of(x, self.program)
        return self._powers(streams, list(self.fields["bands"].values()))

    def _powers(self, streams: Ints, bands: list[Fields]) -> Values:
        sums = band_power.segment_sums(streams, self.program, bands)
        scaled: Values = np.moveaxis(sums, 0, 2) * self.fields["scale"]
        return scaled

    def ideal(self, run: Run, x: Floats, settings: Any, least_uv: float) -> tuple[Floats, Bools]:
        powers = floating.band_powers(x, self.rate_hz, settings.bands_hz, 2)
        return np.moveaxis(powers, 0, 2), powers.min(axis=0) >= least_uv**2

    def reported(self, series: Series) -> Series:
        return rules.rhythmic_rise(series, self.fields["rule"], self.detector.baselines)

    def judge(self, series: Series) -> Verdicts:
        return rules.lasting_agreement(series, self.fields, self.rate_hz)

    def errors(self, core: Floats, ideal: Floats) -> tolerances.Errors:
        return tolerances.in_rises(core, ideal)


class ProtectedConsensus(Consensus):
    """Its measures are [window, channel, 5]: the powers of four bands, and the unevenness."""

    def exact(self, run: Run, x: Ints) -> Values:
        rhythm, *rivals = self.fields["bands"].values()
        middle = (rhythm["first"] + rhythm["last"] + 1) // 2
        halves = [{**rhythm, "last": middle - 1}, {**rhythm, "first": middle}]
        streams = band_power.stream_of(x, self.program)
        uneven = np.stack([octaves.unevenness(samples) for samples in streams], axis=1)
        in_octaves = (uneven / octaves.OCTAVE).astype(np.float32)
        return np.dstack([self._powers(streams, halves + rivals), in_octaves])

    def ideal(self, run: Run, x: Floats, settings: Any, least_uv: float) -> tuple[Floats, Bools]:
        powers, applies = super().ideal(run, x, settings, least_uv)
        return np.dstack([powers, floating.unevenness(x, self.rate_hz)]), applies

    def reported(self, series: Series) -> Series:
        return following.steady_rise(series, self.fields["rule"], self.detector.baselines)

    def judge(self, series: Series) -> Verdicts:
        rule = self.fields["rule"]
        limits = np.full_like(series.values, rule["k"])
        return self._weigh(
            series, limits, block_s=rule["block_s"], agreeing=self.fields["agreeing"]
        )


class Psi(Method):
    """Its measures are Psi of each pair."""

    per_channel = False

    def judge(self, series: Series) -> Verdicts:
        plain, ready = rules.moving_threshold(series, self.fields, self.detector.baselines)
        if not self.detector.protected:
            return plain
        return self._weigh(replace(series, ready=ready), plain.thresholds)

    def errors(self, core: Floats, ideal: Floats) -> tolerances.Errors:
        return tolerances.in_psi(core, ideal)

    @property
    def pairs(self) -> tuple[Ints, ...]:
        return np.triu_indices(len(self.detector.channels), 1)

    @property
    def _late_s(self) -> int:
        return int(self.fields["window_s"] % self.fields["step_s"])

    def ends_s(self, run: Run) -> Ints:
        return np.arange(self.fields["window_s"], run.seconds + 1, self.fields["hop_s"])

    @property
    def delay(self) -> int:
        return (1 - self._late_s) * self.rate_hz

    def faulty(self, run: Run) -> Bools:
        span_s = self.fields["window_s"] - self._late_s
        return run.faulty(self.detector.channels, self.ends_s(run) - self._late_s, span_s)

    def exact(self, run: Run, x: Ints) -> Values:
        assert self.program.taps is not None
        halved = psi.halved(dsp.stream(x, self.rate_hz, self.program.taps))
        q8 = [psi.psi_q8(window, self.fields) for window in self._windows(run, halved, 32)]
        return (np.where(self._usable(run), q8, 0) / 256).astype(np.float32)

    def ideal(self, run: Run, x: Floats, settings: Any, least_uv: float) -> tuple[Floats, Bools]:
        values = []
        for window in self._windows(run, floating.highpassed(x, self.rate_hz), self.rate_hz):
            raw, sigma = floating.phase_slope(
                window, self.rate_hz, settings.band_hz, settings.step_s
            )
            values.append((raw / np.maximum(sigma, SIGMA_FLOOR))[self.pairs])
        return np.where(self._usable(run), values, 0), self._usable(run)

    def feature(self, measures: Values) -> Values:
        sizes = np.abs(measures, dtype=float)
        total = 2 * np.where(sizes > SIGNIFICANT, sizes, 0).sum(axis=1, keepdims=True)
        return np.asarray(np.minimum(total, 2**23), measures.dtype)

    def _windows(self, run: Run, x: Values, rate_hz: int) -> list[Values]:
        length = self.fields["window_s"] * rate_hz
        return [x[:, end - length : end] for end in self.ends_s(run) * rate_hz]

    def _usable(self, run: Run) -> Bools:
        faulty, (first, second) = self.faulty(run), self.pairs
        return ~(faulty[:, first] | faulty[:, second])


METHODS: dict[str, type[Method]] = {
    "band_power": BandPower,
    "line_length": LineLength,
    "lif": Lif,
    "lif_predict": LifPredict,
    "psi": Psi,
    "consensus": Consensus,
    "protected_consensus": ProtectedConsensus,
}


def method_of(program: Program, detector: Detector) -> Method:
    return (METHODS.get(detector.c_method) or METHODS[detector.method])(program, detector)
