"""How a spectroscopist looks at a spectrum: which stretch, how phased, and with which names."""

import numpy as np

from .._base.checks import Array
from .._base.lines import line_energies
from .._fit.resonances import Resonances
from .._spectroscopy.priors.brain import LANDMARKS

# In ppm: where water and so the centre of a proton scan lie, where its metabolites do, and what
# is nearly empty in tissue but not in a chemist's sample.
_WATER, _METABOLITES, _DOWNFIELD = (4.4, 5.0), (0.2, 4.2), (5.5, 10.0)
_NEARLY_EMPTY = 0.25
# In ppm. Broader lines are baseline, or mend the shape of the water or the end of the record.
_NARROW = 0.1
# In cycles a sample. Beyond this lie the artefacts of the receiver's filter.
_EDGE = 0.45
# Peaks of this share of the tallest one count in phasing and naming.
_VISIBLE = 0.03
# A dead time is sought up to this many turns across the peaks, and needs this many of them. It
# must remove this share of what a constant phase leaves incoherent, and gain at least the last.
_MAX_TURNS, _MIN_PEAKS, _COHERENCE_SHARE, _MIN_GAIN = 3, 4, 0.7, 0.05
# A peak below this share of the tallest is lost on a linear scale.
HIDDEN = 0.02
_SKIRT = 0.1  # and it may stand on the skirt of another, up to this share
# Rayleigh noise passes this many times its median once in 2**36 bins.
_ABOVE_NOISE = 6
# Kaiser's window with this parameter is 13 bins wide, and leaks a fiftieth of the share after it.
_KAISER, _LEAKAGE = 20, 1e-6


def hides_peaks(rows: Array, f: Array, size: Array) -> bool:
    """Whether signals have a clear peak where their spectrum is too low for a linear scale.

    That spectrum has this `size` at the frequencies `f`, in cycles a sample. In it a weak line may
    be a mere kink on the skirt of a strong one, so peaks are sought under a window that has no
    skirts: over the whole record, and over ever shorter starts of it for lines that decay.
    """
    from scipy.ndimage import median_filter
    from scipy.signal import find_peaks

    count = rows.shape[-1]
    while count >= 64:
        tapered = np.abs(np.fft.fft(rows[:, :count] * np.kaiser(count, _KAISER))).max(axis=0)
        # The median of a stretch is its noise, whatever the colour.
        step = max(count // 2048, 1)
        noise = median_filter(tapered[::step], max(count // step // 16, 63), mode="wrap")
        least = np.maximum(_ABOVE_NOISE * noise.repeat(step)[:count], _LEAKAGE * tapered.max())
        summits, found = find_peaks(tapered, height=least, prominence=0)
        summits = summits[found["prominences"] > tapered[summits] / 2]
        shares = np.interp(np.fft.fftfreq(count)[summits], f, size) / (size.max() or 1)
        # The window also weakens a strong line that decays soon, but that one is high in `size`.
        weak = (tapered[summits] < HIDDEN * tapered.max()) & (shares < _SKIRT)
        if (weak | (shares < HIDDEN)).any():
            return True
        count //= 2
    return False


def metabolite_range(lines: Resonances) -> Array | None:
    """The metabolites' stretch in Hz, if this is a proton spectrum of tissue."""
    source = lines.signal
    if not (source.mhz and source.dwell_known and _WATER[0] <= source.centre_ppm <= _WATER[1]):
        return None
    energies = line_energies(lines.poles, lines.weights / np.abs(source.data).max(), len(source))
    energies *= np.abs(lines.linewidth) < _NARROW * source.mhz
    energies *= np.abs(lines.frequency) * source.dwell < _EDGE
    inside, downfield = (
        energies[(low <= lines.ppm) & (lines.ppm <= high)].sum()
        for low, high in (_METABOLITES, _DOWNFIELD)
    )
    ends = (np.array(_METABOLITES) - source.centre_ppm) * source.mhz
    return np.maximum(ends, -0.5 / source.dwell) if downfield < _NEARLY_EMPTY * inside else None


def sharp_peaks(spectrum: Array) -> tuple[Array, Array]:
    """The index of each peak of a smooth complex spectrum, and its height above its flanks.

    The height has the phase of the peak, whatever baseline it stands on.
    """
    from scipy.signal import find_peaks, peak_widths

    size = np.abs(spectrum)
    summits, found = find_peaks(size, prominence=0)
    if not len(summits):
        return summits, spectrum[summits]
    tallest = summits[[np.argmax(found["prominences"])]]
    # The modulus of a Lorentzian is sqrt(3) times as wide as its real part.
    reach = int(np.clip(peak_widths(size, tallest)[0][0] / 2, 1, len(size) // 8 + 1))
    heights = spectrum[reach:-reach] - (spectrum[2 * reach :] + spectrum[: -2 * reach]) / 2
    size = np.abs(heights)
    summits = find_peaks(size, prominence=_VISIBLE * size.max(initial=0))[0]
    return summits + reach, heights[summits]


def phasing(f: Array, peaks: Array, heights: Array) -> Array:
    """Factors at the frequencies `f` that stand the `peaks` upright: a phase and a dead time."""
    if not len(peaks):
        return np.ones(len(f))
    votes, delay = heights / np.sqrt(np.abs(heights)), 0.0
    if len(peaks) >= _MIN_PEAKS:
        delays = np.linspace(-_MAX_TURNS, _MAX_TURNS, 200 * _MAX_TURNS + 1) / np.ptp(f[peaks])
        coherence = np.abs(np.exp(-2j * np.pi * np.outer(delays, f[peaks])) @ votes)
        best, plain = (each / np.abs(votes).sum() for each in (coherence.max(), abs(votes.sum())))
        if best - plain > max(_COHERENCE_SHARE * (1 - plain), _MIN_GAIN):
            delay = delays[coherence.argmax()]
    turns = np.exp(-2j * np.pi * delay * f)
    return turns * np.exp(-1j * np.angle(np.sum(heights * turns[peaks])))


def landmarks(ppm: Array, heights: Array) -> dict[str, float]:
    """Names for the peaks at `ppm`, if they make the pattern of a brain."""
    for tolerance, known in LANDMARKS:
        found: dict[str, float] = {}
        for name, place in known.items():
            near = (np.abs(ppm - place) <= tolerance) & ~np.isin(ppm, list(found.values()))
            if near.any():
                found[name] = ppm[np.argmax(np.abs(heights) * near)]
        anchors = list(known)[:3]
        # Among very many peaks some would fit by chance, but the tallest would not be one of them.
        if found.keys() >= {*anchors} and ppm[np.argmax(np.abs(heights))] in found.values():
            return found
    return {}
