"""The commands for whole scans: fit-peaks and combine."""

import warnings
from argparse import Namespace
from typing import Any

from .._base.checks import Array
from .._base.signal import Signal
from .._base.tables import readable
from .._base.volumes import geometry_of
from .._io.echo_time import echo_time, repetition_time
from .._io.formats.images import read_aligned
from .._spectroscopy.coils import combine_coils
from .._spectroscopy.peaks.amounts import Ratios
from .._spectroscopy.peaks.fit_peaks import fit_peaks
from .._spectroscopy.peaks.result import ECHO_TIME_ASSUMED, Peaks
from .._spectroscopy.priors.prior import Prior
from .._spectroscopy.repeats import average_repeats
from .._spectroscopy.scans import COILS, REPEATS, tags
from .._spectroscopy.tissue import tissue_correction
from . import options as flags
from .output import (
    add_output,
    add_plot_range,
    add_signal_output,
    deliver,
    deliver_signal,
    protect_input,
)
from .volumes import add_volume, deliver_maps, left_out, protect_from_maps

_PURE_WATER = 55510.0  # mM
_PRIOR_OF_NUCLEUS = {"1H": "brain-1h", "31P": "brain-31p"}


def _combined(scan: Signal, water: Signal | None) -> Signal:
    """The scan with its coils combined, if it has any, by the water's weights if it has them."""
    if COILS not in tags(scan):
        return scan
    return combine_coils(scan, reference=water if water and COILS in tags(water) else None)


def _coils(scan: Signal) -> int:
    return scan.data.shape[tags(scan).index(COILS)] if COILS in tags(scan) else 1


def _averaged(scan: Signal, **band: Any) -> Signal:
    return average_repeats(scan, **band) if REPEATS in tags(scan) else scan


def _prior(options: Namespace, scan: Signal) -> Prior:
    name = options.prior or _PRIOR_OF_NUCLEUS.get(str(scan.header.get("nucleus")))
    if name is None:
        raise ValueError(
            f"{options.file} does not name 1H or 31P as its nucleus: give --prior brain-1h, "
            "brain-31p, a basis set or a file"
        )
    return Prior.read(name, like=scan).updated(**flags.given(options, "range"))


def _with_derived(peaks: Peaks, derived: dict[str, Ratios], options: Namespace) -> dict[str, Any]:
    """The result's columns, and those of its ratios and concentrations after them."""
    more: dict[str, Array] = {}
    for name, each in derived.items():
        more |= {name: each.amplitude.ravel(), f"{name}_error": each.error.ravel()}
    if options.format != "table":
        return {**peaks.table(), **more}
    units = {"ratio": f"{'molar, ' * options.molar}to {options.ratio}"}
    return {**peaks._shown(), **readable(more, more, units)}


def _number_or_map(text: str, scan: Signal) -> float | Array:
    try:
        return float(text)
    except ValueError:
        return read_aligned(text, geometry_of(scan.header.get("nifti")))


def _scaling(options: Namespace, scan: Signal, water: Signal | None) -> dict[str, Any]:
    """The arguments of `Peaks.concentration`; none if it is not asked for."""
    if options.concentration is None and options.tissue is None:
        if options.correction is not None or options.repetition_time is not None:
            raise ValueError("--correction and --repetition-time need --concentration or --tissue")
        return {}
    if water is None:
        raise ValueError("concentrations need a water reference: give --water FILE")
    correction = _number_or_map(options.correction or "1", scan)
    if options.tissue is None:
        return {"water": options.concentration, "correction": correction}
    echo = echo_time(scan.header) if options.echo_time is None else options.echo_time
    repetition = options.repetition_time
    repetition = repetition_time(scan.header) if repetition is None else repetition
    if echo is None or repetition is None:
        raise ValueError(f"--tissue needs --{'echo' if echo is None else 'repetition'}-time")
    grey, white, csf = (_number_or_map(text, scan) for text in options.tissue)
    # A flag that corrects the scan's header corrects the water's too, where the two agree.
    own = echo_time(water.header) if echo_time(water.header) != echo_time(scan.header) else None
    tissue = tissue_correction(
        grey, white, csf, echo_time=echo, repetition_time=repetition, water_echo_time=own
    )
    return {"water": _PURE_WATER, "correction": correction * tissue}


def _fit_peaks(options: Namespace) -> None:
    if options.molar and not options.ratio:
        raise ValueError("--molar says how to take ratios: give --ratio NAME too")
    protect_from_maps(options, options.prior, options.water, *(options.tissue or ()))
    scan, water = flags.read_input(options, zero_bad=True), None
    if scan.mhz is None or not scan.dwell_known:
        flag = "--mhz" if scan.mhz is None else "--dwell"
        raise ValueError(f"{options.file} lacks the axis that a prior in ppm needs: give {flag}")
    prior = _prior(options, scan)
    if options.ratio and options.ratio not in (*prior.names, *["water"] * bool(options.water)):
        listed = ", ".join(prior.names)
        raise ValueError(
            f"--ratio takes one of {listed}, or water with --water; not {options.ratio}"
        )
    if options.water:
        water = flags.read_timeless(options.water, zero_bad=True, **flags.given(options, "dwell"))
    scaling = _scaling(options, scan, water)
    if water and (scaling or options.ratio == "water") and _coils(scan) != _coils(water):
        warnings.warn(
            f"the scan has {_coils(scan)} coils and the water {_coils(water)}, so their gains may "
            "differ by any factor: give both before their coils are combined, or both after",
            stacklevel=1,
        )
    scan = _combined(scan, water)
    if not options.each:
        scan = _averaged(scan, band=prior.range, unit="ppm")
    if water is not None:
        water = _averaged(_combined(water, water))
    with flags.running(options) as running:
        chosen = flags.given(options, "start_time", "echo_time", "noise")
        mask = left_out(options, geometry_of(scan.header.get("nifti")), scan.data.shape[:-1])
        peaks = fit_peaks(scan, prior, water=water, mask=mask, **chosen, **running)
    if peaks.echo_time_assumed:
        warnings.warn(ECHO_TIME_ASSUMED, stacklevel=1)
    facts = {} if peaks.failed.ndim else {"noise": peaks.noise, "message": peaks.message}
    derived = {"ratio": peaks.ratio(options.ratio, molar=options.molar)} if options.ratio else {}
    derived |= {"concentration": peaks.concentration(**scaling)} if scaling else {}
    deliver_maps(last := [peaks, *derived.values()][-1], options)
    columns = _with_derived(peaks, derived, options) if derived else None
    columns = {} if options.maps and options.format == "table" else columns
    deliver(peaks, options, columns, last if peaks.failed.size > 1 else None, **facts)


def _combine(options: Namespace) -> None:
    for source in filter(None, (options.file, options.water)):
        protect_input(source, options.output)
    scan = flags.read_input(options)
    water = flags.read_timeless(options.water) if options.water else None
    if options.coil_axis is not None:
        scan = combine_coils(scan, options.coil_axis, reference=water)
    elif not {COILS, REPEATS} & {*tags(scan)} and options.repeat_axis is None:
        raise ValueError(
            f"{options.file} tags no axis as coils or repeats: give --coil-axis or --repeat-axis"
        )
    scan = _combined(scan, water)
    if options.repeat_axis is not None:
        scan = average_repeats(scan, options.repeat_axis, **flags.band(options))
    elif not options.each:
        scan = _averaged(scan, **flags.band(options))
    deliver_signal(scan, options)


def register(commands: flags.Commands) -> None:
    """Add the commands."""
    summary = "metabolite amounts of a scan, with prior knowledge"
    parser = flags.add_command(commands, "fit-peaks", _fit_peaks, summary)
    flags.add_input(parser, pick=False)
    parser.add_argument(
        "--prior",
        help="brain-1h, brain-31p, a .BASIS file, a folder of basis signals or a file of cells "
        "(default: by the nucleus)",
    )
    parser.add_argument("--water", metavar="FILE", help="an unsuppressed water reference")
    parser.add_argument("--start-time", type=float, metavar="S", help="the dead time, in seconds")
    parser.add_argument(
        "--echo-time", type=float, metavar="S", help="in seconds (brain-1h: the file's)"
    )
    parser.add_argument(
        "--range", type=float, nargs=2, metavar=("LOW", "HIGH"), help="the ppm to fit"
    )
    parser.add_argument("--each", action="store_true", help="fit each repeat, and not their mean")
    parser.add_argument("--ratio", metavar="NAME", help="add ratios to this name, or to water")
    parser.add_argument("--molar", action="store_true", help="take the ratios of molecules")
    scale = parser.add_mutually_exclusive_group()
    scale.add_argument(
        "--concentration", type=float, metavar="C", help="add concentrations, given the water's"
    )
    scale.add_argument(
        "--tissue",
        nargs=3,
        metavar=("GREY", "WHITE", "CSF"),
        help="add concentrations in mM, for these shares of brain at 3 T: numbers or NIfTI maps",
    )
    parser.add_argument(
        "--repetition-time", type=float, metavar="S", help="for --tissue (default: the file's)"
    )
    parser.add_argument("--correction", metavar="F", help="a factor on them, or a NIfTI map of it")
    add_volume(parser)
    flags.add_noise(parser)
    add_output(parser)
    add_plot_range(parser)
    flags.add_running(parser)

    summary = "combine the coils of a scan, then align and average its repeats"
    parser = flags.add_command(commands, "combine", _combine, summary)
    flags.add_input(parser, pick=False)
    add_signal_output(parser)
    parser.add_argument("--water", metavar="FILE", help="take the coils' weights from this scan")
    parser.add_argument("--coil-axis", type=int, metavar="I", help="if the file tags none")
    either = parser.add_mutually_exclusive_group()
    either.add_argument(
        "--repeat-axis", type=int, metavar="I", help="if the file tags none; counted without coils"
    )
    either.add_argument("--each", action="store_true", help="keep the repeats as they are")
    flags.add_band(parser, "align on this band")
