"""Chooses a layout from the options and from the columns that a data set has."""

import re

from piezonode.body.packet import MAX_RANK
from piezosense.data.dataset import Dataset
from piezosense.data.recording import Recording
from piezosense.errors import InputError, warn
from piezosense.signal.body_features import MAX_WINDOW_SAMPLES
from piezosense.signal.counts import harvester_inputs, harvester_sites
from piezosense.tasks.body.layout import Layout, Site
from piezosense.tasks.body.options import LayoutOptions

# Dong and Biswas (2012), sections II and III.
NOMINAL_FRAME_S = 0.3
_ACCELEROMETER_RATE_HZ = 10.0
# A harvester's voltage follows the jerk, which is mostly above 5 Hz.
_HARVESTER_RATE_HZ = 25.0
_DEFAULT_NODES = 3
_REGIONS = (
    "leg|thigh|knee|shin|shank|calf|ankle|foot|shoe|pocket",
    "arm|wrist|hand|elbow",
    "torso|chest|waist|hip|back|trunk|belt|pelvis",
)


def choose_layout(dataset: Dataset, options: LayoutOptions) -> Layout:
    """The layout for a data set, going by its first recording."""
    recording = next(iter(dataset.stream(dataset.entries[0])))
    found = dict.fromkeys(column.rpartition(".")[0] for column in recording.channels)
    usable = {name: site for name in found if (site := _site(recording, name, options))}
    if not usable:
        wanted = {"accelerometer": "acc_x, acc_y or acc_z", "harvester": "ac_v"}
        raise InputError(
            f"{recording.name} has no {wanted.get(options.sensors, 'acc_x or ac_v')} at any site. "
            "Name columns as in wrist.acc_x, or model harvesters with `piezosense simulate`."
        )
    sites = tuple(usable[name] for name in _site_names(list(usable), options.sites))
    _note_sensors(recording, sites, options.sensors)
    usual_hz = _ACCELEROMETER_RATE_HZ if any(site.axes for site in sites) else _HARVESTER_RATE_HZ
    rate_hz = float(options.sample_rate_hz or usual_hz)
    return Layout(sites, rate_hz, _hop(options.window_s, rate_hz), options.features != "paper")


def default_sites(names: list[str]) -> list[str]:
    """One site from each region of the body, on one side if it can be; then any, up to three."""
    ordered = sorted(names, key=lambda name: "left" in name.lower())
    chosen = []
    for region in _REGIONS:
        chosen += [name for name in ordered if re.search(region, name.lower())][:1]
    return list(dict.fromkeys(chosen + ordered))[:_DEFAULT_NODES]


def _site(recording: Recording, name: str, options: LayoutOptions) -> Site | None:
    present = [a for a in "xyz" if Site(name, a).axis_columns[0] in recording.channels]
    if options.axes and present:
        axes = "".join(sorted(options.axes))
    else:
        axes = "".join(present[: 2 if options.features == "paper" else 3])
    harvester = ""
    if name in harvester_sites(recording):
        harvester = "biased" if len(harvester_inputs(recording, name)) == 1 else "bridge"
    if options.sensors == "harvester":
        axes = ""
    elif options.sensors == "accelerometer" or (options.sensors == "auto" and axes):
        harvester = ""
    return Site(name, axes, harvester) if axes or harvester else None


def _site_names(usable: list[str], given: str | None) -> list[str]:
    if given is None:
        return default_sites(usable)
    names = list(dict.fromkeys(name.strip() for name in given.split(",")))
    for name in names:
        if name not in usable:
            listed = ", ".join(each or "one with no name" for each in usable)
            raise InputError(f'There is no such sensor at "{name}". Choose --sites from: {listed}.')
    if len(names) > MAX_RANK:
        raise InputError(f"A network has up to {MAX_RANK} nodes. Give fewer --sites.")
    return names


def _note_sensors(recording: Recording, sites: tuple[Site, ...], sensors: str) -> None:
    if sensors == "hybrid" and not (
        any(site.axes for site in sites) and any(site.harvester for site in sites)
    ):
        raise InputError(
            f"{recording.name} does not have both acceleration and a harvester at these sites. "
            "Leave out --sensors, or model harvesters with `piezosense simulate`."
        )
    idle = [s.name for s in sites if not s.harvester and s.name in harvester_sites(recording)]
    if sensors == "auto" and idle:
        warn("The harvesters are not used. For them, pass --sensors harvester or hybrid.")


def _hop(window_s: float, rate_hz: float) -> int:
    """About half the window, in whole frames of about 0.3 s."""
    half = window_s * rate_hz / 2
    nominal = NOMINAL_FRAME_S * rate_hz
    frames = {max(int(nominal), 1), max(round(nominal), 1)}
    hop = min((size * max(round(half / size), 1) for size in frames), key=lambda n: abs(n - half))
    if not 4 <= 2 * hop <= MAX_WINDOW_SAMPLES:
        raise InputError(
            f"A window of {window_s:g} s at {rate_hz:g} Hz has {2 * hop} samples, and a node takes "
            f"4 to {MAX_WINDOW_SAMPLES}. Change --window or --sample-rate."
        )
    return hop
