"""The commands relax, edges and dering."""

from argparse import Namespace
from pathlib import Path

import numpy as np

from .._base.checks import Array
from .._base.files import atomic_stream
from .._imaging.dering import METHODS as DERINGING
from .._imaging.dering import dering, zero_filled
from .._imaging.edges import piecewise_constant
from .._io import read_matrix, read_series
from .._io.formats.images import map_files, read_image
from .._plot import new_figure
from .._relaxometry.distribution import METHODS, relaxometry
from . import options as flags
from .output import add_output, deliver, output_path, picture_path, protect_input, write_figure
from .volumes import add_volume, deliver_maps, left_out, protect_from_maps


def _relax(options: Namespace) -> None:
    protect_from_maps(options)
    is_image, geometry = bool(map_files(Path(options.file))), None
    if is_image != bool(options.times or options.echo_spacing):
        raise ValueError("--times or --echo-spacing is needed for a NIfTI image, and only for that")
    if is_image:
        y, geometry = read_image(options.file)
        if y.ndim != 4:
            raise ValueError(f"{options.file} has {y.ndim} axes; the fourth must be the echoes")
        times = options.times or options.echo_spacing * np.arange(1, y.shape[-1] + 1)
    else:
        times, y = read_series(options.file, **flags.table(options))
    chosen = flags.given(options, "kind", "method", "cutoff", "bounds", "replicates", "seed")
    with flags.running(options) as running:
        mask = left_out(options, geometry, y.shape[:-1])
        result = relaxometry(times, y, mask=mask, **chosen, **running)
    deliver_maps(result, options, options.file if is_image else None)
    names = () if is_image else ("m0", "m_inf", "noise", *["share"] * bool(options.cutoff))
    columns: dict[str, Array] | None = {} if options.maps and options.format == "table" else None
    facts = {name: getattr(result, name) for name in names}
    if result.share_bounds is not None and not is_image:
        facts["share_low"], facts["share_high"] = result.share_bounds.tolist()
    deliver(result, options, columns, **facts)


def _edges(options: Namespace) -> None:
    a = flags.read_input(options, timeless=True).data
    deliver(piecewise_constant(a, **flags.given(options, "pieces", "noise")), options)


def _dering(options: Namespace) -> None:
    protect_input(options.file, options.output, options.plot)
    if not (options.output or options.plot):
        raise ValueError("give an OUTPUT file, or --plot")
    if options.output and not options.output.endswith(".npy"):
        raise ValueError(f"{options.output} must end in .npy")
    kspace = read_matrix(options.file, variable=options.variable)
    if not isinstance(kspace, np.ndarray):
        raise ValueError(f"{options.file} holds a sparse matrix; save k-space as a dense array")
    with flags.running(options) as running:
        image = dering(
            kspace, axis=options.axis, size=options.size, method=options.method, **running
        )
    if options.output:
        with atomic_stream(options.output) as stream:
            np.save(stream, image)
    if options.plot:
        from .._plot.applications import images

        figure, plain = new_figure(12, 6), zero_filled(kspace, image.shape)
        images(figure, {"zero-filled": plain, "deringed": image})
        write_figure(figure, options.plot)
    print(f"wrote a {image.shape[0]} x {image.shape[1]} image to {options.output or options.plot}")


def register(commands: flags.Commands) -> None:
    """Add the commands."""
    parser = flags.add_command(commands, "relaxometry", _relax, "the distribution of T1 or T2")
    parser.add_argument(
        "file",
        metavar="FILE",
        help="a table of times and values, or a NIfTI image with the echoes along its fourth axis",
    )
    echoes = parser.add_mutually_exclusive_group()
    echoes.add_argument("--times", type=float, nargs="+", metavar="S", help="of an image's echoes")
    echoes.add_argument(
        "--echo-spacing",
        type=float,
        metavar="S",
        help="the same, for echoes at 1, 2, ... times this",
    )
    flags.add_table(parser)
    parser.add_argument("--kind", choices=("t2", "t1"), help="default: t2")
    parser.add_argument("--method", choices=METHODS, help="default: auto")
    parser.add_argument(
        "--cutoff", type=float, metavar="S", help="report the share below this time"
    )
    parser.add_argument(
        "--bounds", action="store_true", default=None, help="add maps of that share's bounds"
    )
    add_volume(parser)
    flags.add_replicates(parser)
    add_output(parser)
    flags.add_running(parser)

    parser = flags.add_command(
        commands, "piecewise-constant", _edges, "steps from Fourier coefficients"
    )
    parser.add_argument("file", metavar="FILE", help="the coefficients, from k = 0")
    flags.add_table(parser)
    flags.add_index(parser)
    parser.set_defaults(dwell=None, mhz=None, centre_ppm=None)  # coefficients have no axis
    parser.add_argument("--pieces", type=int, metavar="N", help="default: chosen")
    flags.add_noise(parser)
    add_output(parser)

    parser = flags.add_command(commands, "dering", _dering, "an image from truncated k-space")
    parser.add_argument("file", metavar="FILE", help="k-space, with its centre in the middle")
    parser.add_argument("output", nargs="?", type=output_path, metavar="OUTPUT", help="a .npy file")
    parser.add_argument("--variable", metavar="NAME", help="the array to take")
    parser.add_argument("--axis", type=int, default=0, help="the truncated axis (default: 0)")
    parser.add_argument("--size", type=int, metavar="N", help="pixels along it (default: twice)")
    parser.add_argument("--method", choices=DERINGING, default="jumps", help="default: jumps")
    parser.add_argument("--plot", type=picture_path, metavar="FILE", help="draw it")
    flags.add_running(parser)
