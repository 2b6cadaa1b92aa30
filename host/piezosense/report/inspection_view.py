"""An inspection, for a terminal."""

from rich.table import Table

from piezosense.report.terminal import text_table
from piezosense.signal.inspection import Inspection


def inspection_view(found: Inspection) -> list[str | Table]:
    """Lines and a table, to print in turn."""
    headings = ["channel", "min", "max", "mean"]
    bands = {name: [f"{x.peak_hz:.4g}", f"{x.band_hz:.4g}"] for name, x in found.spectrum.items()}
    headings += ["peak (Hz)", "95% under (Hz)"] * bool(bands)
    blank = [""] * (len(headings) - 4)
    ranges = (
        (name, f"{item.min:.5g}", f"{item.max:.5g}", f"{item.mean:.5g}", *bands.get(name, blank))
        for name, item in found.channels.items()
    )
    parts: list[str | Table] = [
        f"{found.file}: {found.samples:,} samples at {found.rate_hz:.6g} Hz, "
        f"{found.duration_s:.6g} s, {found.origin}",
        text_table(headings, ranges),
    ]
    if found.labels_s:
        times = (f"{label} {seconds:.6g} s" for label, seconds in found.labels_s.items())
        parts.append(f"Labels: {', '.join(times)}")
    return parts + ([f"warning: {text}" for text in found.warnings] or ["No faults found."])
