"""How fast the serial link runs, on a modelled cable and without one."""

import warnings

import numpy as np

import ictus
from ictus_sim import synthetic_patient

CHANNELS = ["Fp1-F7", "F7-T7", "T7-P7", "P7-O1", "Fp1-F3", "F3-C3", "C3-P3", "P3-O1"]
CABLE = "sim://?baud=115200&latency_ms=16"
LINE_BYTES_PER_S = 11520


def run(seconds: int, port: str) -> ictus.StreamResult:
    source = synthetic_patient(seconds, [])
    labels = [channel.label for channel in source.channels]
    samples = np.array(source._source.read(range(len(labels)), 0, seconds * 256))
    recording = ictus.read(samples, rate_hz=256, labels=labels)
    result = ictus.stream(
        recording, port=port, verify=True, detectors=["ratio", "lif", "psi"], channels=CHANNELS
    )
    assert not result.stopped
    assert not result.first_difference
    return result


def main() -> None:
    warnings.simplefilter("ignore", ictus.IctusWarning)
    for title, options in [
        ("640-byte buffer", "receive_bytes=640"),
        ("2048-byte buffer", "receive_bytes=2048"),
        ("2048-byte buffer, 1 byte in 1000 damaged", "receive_bytes=2048&faults=0.001"),
    ]:
        result = run(20, f"{CABLE}&{options}")
        share = result.sample_bytes / result.elapsed_s / LINE_BYTES_PER_S
        print(f"115200 baud, 16 ms each way, {title}: samples fill {share:.1%} of the line")
    print(
        f"sim://, 8 channels at 256 Hz: {1800 / run(1800, 'sim://').elapsed_s:,.0f} times real time"
    )


if __name__ == "__main__":
    main()
