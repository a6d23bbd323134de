"""The commands relax, edges and dering."""

from argparse import Namespace

import numpy as np

from .._base.files import atomic_stream
from .._imaging.dering import dering, zero_filled
from .._imaging.edges import piecewise_constant
from .._io import read_matrix, read_series
from .._plot import new_figure
from .._relaxometry import relaxometry
from . import options as flags
from .output import add_output, deliver, output_path, picture_path, protect_input, write_figure


def _relax(options: Namespace) -> None:
    times, y = read_series(options.file, **flags.table(options))
    chosen = flags.given(options, "kind", "method", "replicates", "seed")
    with flags.running(options) as running:
        result = relaxometry(times, y, **chosen, **running)
    deliver(result, options, m0=result.m0, m_inf=result.m_inf, noise=result.noise)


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
        image = dering(kspace, axis=options.axis, size=options.size, **running)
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
    parser.add_argument("file", metavar="FILE", help="a table of times and values")
    flags.add_table(parser)
    parser.add_argument("--kind", choices=("t2", "t1"), help="default: t2")
    parser.add_argument("--method", choices=("auto", "nnls", "pade"), help="default: auto")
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
    parser.add_argument("--plot", type=picture_path, metavar="FILE", help="draw it")
    flags.add_running(parser)
