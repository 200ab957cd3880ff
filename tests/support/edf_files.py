"""EDF and BDF files built byte by byte, so that a test can put any fault into them."""

from dataclasses import dataclass, field

import numpy as np

from ptt_review.formats.recording import open_recording

_SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical_min": 8,
    "physical_max": 8,
    "digital_min": 8,
    "digital_max": 8,
    "prefiltering": 80,
    "samples": 8,
    "reserved": 32,
}
FULL_SCALE = 200


@dataclass
class Trace:
    """A signal of values within ±`FULL_SCALE`. ``fields`` overrides its header."""

    label: str | bytes
    values: np.ndarray
    unit: str | bytes = ""
    fields: dict = field(default_factory=dict)


def ecg(hz=256, seconds=20, *, noise=0.01, seed=0):
    """A 1 mV R wave half a second into each second, with its T wave."""
    phase = np.arange(round(hz * seconds)) / hz % 1
    waves = np.exp(-(((phase - 0.5) / 0.014) ** 2)) + 0.25 * np.exp(-(((phase - 0.76) / 0.06) ** 2))
    return waves + noise * np.random.default_rng(seed).standard_normal(len(phase))


def pleth(hz=128, seconds=20):
    """A pulse a second, which rises quickly and falls slowly."""
    phase = (np.arange(round(hz * seconds)) / hz - 0.7) % 1
    return 20 + 3000 * phase**2 * np.exp(-phase / 0.09)


def breaths(hz=32, seconds=20):
    return np.sin(2 * np.pi * 0.25 * np.arange(round(hz * seconds)) / hz)


def noise(hz=256, seconds=20, seed=1):
    return np.random.default_rng(seed).standard_normal(round(hz * seconds))


def usual_traces():
    return [Trace("ECG", ecg(), "mV"), Trace("Pleth", pleth()), Trace("SpO2", np.full(20, 96), "%")]


def tal(onset_s, duration_s, text):
    """One time-stamped annotation list."""
    text = text if isinstance(text, bytes) else text.encode()
    return f"{onset_s:+}\x15{duration_s}\x14".encode() + text + b"\x14\0"


def edf_bytes(
    traces=None, *, records=20, stamps=None, notes=(), plus=True, bdf=False, pad=b" ", **fields
):
    """A file of one-second records, unless ``fields`` of the header say otherwise.

    ``stamps`` gives each record's start (None for no stamp); ``notes`` go into the first record.
    """
    traces = usual_traces() if traces is None else traces
    width, top = (3, 2**23 - 1) if bdf else (2, 2**15 - 1)
    family = "BDF" if bdf else "EDF"
    ranges = {"physical_min": -FULL_SCALE, "physical_max": FULL_SCALE}
    ranges |= {"digital_min": -top, "digital_max": top}
    signals, columns = [], []
    for trace in traces:
        digital = np.round(np.asarray(trace.values) / FULL_SCALE * top).astype("<i4")
        columns.append(digital.view(np.uint8).reshape(-1, 4)[:, :width].reshape(records, -1))
        own = {"label": trace.label, "unit": trace.unit, "samples": len(digital) // records}
        signals.append(ranges | own | trace.fields)
    if plus:
        stamps = range(records) if stamps is None else stamps
        texts = [b"" if at is None else f"{at:+}\x14\x14\0".encode() for at in stamps]
        texts[0] += b"".join(notes)
        samples = max(map(len, texts)) // width + 1
        block = b"".join(text.ljust(samples * width, b"\0") for text in texts)
        columns.append(np.frombuffer(block, np.uint8).reshape(records, -1))
        signals.append(ranges | {"label": f"{family} Annotations", "samples": samples})
    head = {
        "version": (b"\xffBIOSEMI" if bdf else "0", 8),
        "patient": ("X X X X", 80),
        "recording": ("Startdate 14-MAR-2021 X X X" if plus else "", 80),
        "date": ("14.03.21", 8),
        "time": ("23.59.50", 8),
        "header_bytes": (256 * (len(signals) + 1), 8),
        "reserved": (f"{family}+C" if plus else "", 44),
        "count": (records, 8),
        "record_s": (1, 8),
        "signals": (len(signals), 4),
    }
    assert fields.keys() <= head.keys()
    cells = [(fields.get(key, value), size) for key, (value, size) in head.items()]
    cells += [(each.get(key, ""), size) for key, size in _SIGNAL_FIELDS.items() for each in signals]
    header = b"".join(
        (value if isinstance(value, bytes) else str(value).encode()).ljust(size, pad)[:size]
        for value, size in cells
    )
    return header + np.hstack(columns).tobytes()


def opened(folder, data, **options):
    """Store bytes as the product does, without an extension, and open them."""
    path = folder / f"stored{len(list(folder.iterdir()))}"
    path.write_bytes(data)
    return open_recording(path, name="night.edf", **options)


def samples_of(recording, index, minus=None):
    """All samples of a channel, with its stretches joined."""
    stretches = recording.waveform(index, minus).stretches
    return np.concatenate([stretch.samples[:] for stretch in stretches])


def codes(result):
    return [notice.code for notice in result.notices]
