"""The numbers of the steps around the search: limits, exact samples, bands and warnings.

Those of the search itself are in ``cpp/select/priors.hpp``. ``tests/fit/test_thresholds.py`` has a
case for each rule that no other test needs.
"""

from .._native import core

# Limits

MAX_ORDER = 4096
"""The largest order that may be asked for. Its Gram matrix takes 256 MiB."""

MAX_CHOSEN_ORDER = core.MAX_CHOSEN_ORDER
"""The largest order that is chosen without being asked for. More take minutes."""

MAX_ORDER_BY_BANDS = 1500
"""The same for a crowded signal, whose bands supply the poles at a cost linear in their number."""

SAMPLES_PER_LINE = core.SAMPLES_PER_LINE
"""A chosen line takes two samples to determine, and leaves one to measure the noise."""

MIN_SAMPLES = core.MIN_SAMPLES
"""With fewer, the noise level is so uncertain that hardly any line is significant."""

# Rounding errors

ULPS_PER_SAMPLE = 0.25
"""The error of ``poles**n`` grows with n: by about this many units in the last place a sample."""

MIN_ULPS = 16
"""The units in the last place that the SVD itself may add to a short signal."""

SINGLE_PRECISION_SHARE = 0.25
"""Samples were rounded to single precision if more than this share use its last four bits."""

ROUNDING_MARGIN = 4
"""A residual within this many times the rounding floor may be rounding alone."""

UNSEEN_ENERGY = 1e-11
"""A share of the Hankel matrix's energy that is lost in subtracting the values found."""

FLOOR_MARGIN = 30
"""A singular value this many times the rounding floor is no rounding error."""

RANK_GAP = 10
"""Nor is one this many times the next: the values of errors lie close together."""

EXACT_MISFIT = 1e-12
"""Lines that leave a larger share of a clean signal's energy do not describe it..."""

EXACT_MISFIT_MARGIN = 1e4
"""...unless that is within this many times the misfit of its rounding errors."""

CLEAN_MARGIN = 100
"""A misfit within this many times that of rounding shows no noise, and no step may fit it."""

NOISE_IN_DOUBLE = 1e-12
"""Noise above this share of the largest singular value shows in double precision."""

NOISE_IN_DOUBLE_DOUBLE = 1e3
"""Noise this many times the rounding floor of double-double shows there."""

WIDE_RANK_GAP = 1e9
"""A last singular value this many times that floor suggests that no weaker line hides below."""

MIN_ROUNDED_INTEGER = 50
"""Whole numbers that stay below this are more likely exact than the output of a converter."""

MAX_INTEGER_RECURRENCE = 16
"""Whole numbers that obey a recurrence this short, as Fibonacci's do, were not rounded."""

# The level of the noise

MIN_TEST_SAMPLES = core.MIN_COLOUR_SAMPLES
"""Fewer samples cannot show that their noise is coloured or uneven, and it is taken as white."""

MIN_PROFILE = 1e-12
"""Samples whose deviations differ by more would swamp each other in double precision."""

TRIM_LEVEL = 6.0
"""Bins of a periodogram above this many times its mean are taken for lines: 0.25 % of noise's."""

MIN_TRIM_SAMPLES = 32
"""The median of fewer bins is too uncertain a start for trimming."""

LEAKAGE_RATIO = 1.5
"""A residual with this many times the energy of its trimmed level holds missed lines."""

# The colour of the noise

MIN_EXPECTED_SHARE = 0.02
"""However much of the whitened spectrum is a colour's floor, this share is taken for noise."""

MAX_RECORD_ORDER = 128
"""A record of noise alone has no lines to absorb, so its filter may be longer."""

MIN_RECORD_SAMPLES = 32
"""A shorter record shows no colour."""

DEPLETED_SAMPLES = core.DEPLETED_SAMPLES
"""The samples at the start, for each line, in which a fit takes up a good part of the noise."""

FAR_BELOW_GIVEN = 0.35
"""A misfit below this, for noise that was given, is warned of: its errors are 1.7 times off."""

CROWDED_RECORD = 100
"""Up to so many samples, lines that use up half of them more often follow noise than a signal."""

BELOW_GIVEN = core.BELOW_GIVEN_LEVEL
"""A residual below this share of the variance that was given is not that noise, nor its colour."""

SMOOTH_COLOUR = 4.0
"""A spectrum that stays below this many times its mean, as a receiver's does, is well known."""

STRONG_PEAK = 25.0
"""A peak of this many times the mean power is a resonance: "resonant noise" has 50."""

DRIFT = 10.0
"""A peak that is not this many times the power at frequency 0 is drift: "brown, 16 lines"."""

HIGH_HUMP = 10.0
"""A hump of this many times the floor may be a crowd of lines, as in "60 tones"..."""

STEEP_HUMP = 0.65
"""...if it keeps this share of its width half way up, on a logarithmic scale. 1/f keeps 0.3."""

STOP_BAND = 1e-3
"""A colour that leaves less of the variance is a filter's, whose ripples are no resonances."""

SPECTRUM_POINTS = 1024
"""They show the peaks of a filter of 32 coefficients."""

STEEP_COLOUR = core.STEEP_COLOUR
"""Where prediction gains this factor, the noise is as good as absent from much of the band."""

UNRESOLVED_RECORD = 256
"""In no more samples, a cluster of lines and a peak of the noise can be equally likely."""

# Counting singular values

PLATEAU = 30
"""Singular values that fall by less over a quarter of their number may be those of noise."""

SIGNIFICANT_GAP = 1e5
"""The last singular value of noise lies this far below the one before once in as many signals."""

BELOW_ANY_NOISE = 1e-15
"""A singular value below this share of the largest is no noise of a measurement."""

SINGULAR_MARGIN = 3
"""A squared singular value counts above ``log(N) / 2`` plus this, times N variances: calibrated."""

CONVERGED_SHARE = 0.75
"""About this share of the Ritz values is accurate enough to give poles."""

NOISE_MARGIN = 3
"""A singular value this many times the largest that noise gives is a line beyond doubt."""

# What stands above the noise

LINE_MARGIN = 8.0
"""A peak of white noise gains ``log(N)`` plus this many variances in 0.5 % of signals."""

GRAM_RIDGE = 1e-12
"""Keeps the Gram matrix of coinciding lines invertible."""

# Crowded signals

CROWD_BINS = 768
"""The bins of one band: with its margins, a fit of about 1000 samples."""

CROWD_DECAY, CROWD_GROWTH = 0.3, 5
"""A band's poles that decay faster a sample model the wings of other bands, and those that grow by
more over the record model the cut. As starts they leave pairs that cancel, in
test_the_bruker_spectrum."""

# Bands

BAND_MARGIN = 0.25
"""The bins kept on each side of a band, as a share of its width. The cut's poles gather there."""

MIN_BAND_MARGIN = 48
"""In bins: a line in the band must be far enough from the cut not to feel it."""

RINGING = 12
"""The start of a zoomed signal rings into the last part in this many, which is dropped."""

GROWING_SIGNAL = 1e3
"""A signal whose end is this many times its first half has its lines in the part dropped."""

ZOOM_GROWTH = 25
"""A zoomed pole that grows by more than this exponent over the record models the ringing."""

SHORT_SIGNAL = 1024
"""Up to this many samples a whole fit is as cheap as a band's, and finds broad lines too."""

MAX_UNZOOMED_SAMPLES = 2**17
"""Beyond this many samples, a whole fit would take seconds."""

FEW_LINES = 64
"""A whole fit of more lines costs much more than a band's."""

UNEXPLAINED = 0.01
"""The share of a band's energy that may stay unexplained without a closer look."""

CHANCE_DEVIATIONS = 6
"""Noise passes this many deviations in no bin of any spectrum that fits in memory."""

FAINT = 1e-3
"""What is left in a band with this share of its weakest line's energy moves no line by 3 %..."""

NARROW_IN_BAND = 0.02
"""...and is a line of its own only if it is narrower than this share of the band."""

CUT_DECAY = 0.2
"""The poles that model a zoom's cut decay by more than this a sample..."""

CUT_ENERGY = 1e-12
"""...and hold, or leave, less than this share of the energy where they reach into the band."""

MISSED_PEAKS = 3
"""The highest peaks of a band's residual that must all be wings, or ringing, to be no concern."""

BAND_TRIALS = 12
"""How often the total order may rise to bring a given number of lines into a band."""

# What is warned of

OBVIOUS_LINE = 1.5
"""A line in the residual that gains this many times its cost is chance in under 1e-4 of fits."""

PEAK_UNCERTAINTY = 2.0
"""A peaked spectrum of noise may be underestimated by this factor: test_the_hlsvd_components."""

SPIKE_MARGIN = 11.0
"""A sample this far beyond ``log(N)`` in the exponent of its chance is one in 50,000 fits."""

MIN_SPIKE = 50.0
"""A sample with a smaller square, in variances, harms no fit even where it is no chance."""

STRETCHES = 8
"""The parts of a residual whose variances are compared."""

UNEVEN = 4.0
"""Variances that differ by less leave the error bars good to a third."""

TRIMMED_SQUARE = 15
"""Squares count up to this many times their stretch's median, which 1 % of real noise passes."""

BARTLETT_LIMIT = 45.0
"""Chi-square of seven degrees of freedom passes this once in ten million."""

MAX_CORRELATION_LENGTH = 10.0
"""Noise fills at least one part in this many of the spectrum; what is narrower may be a line."""

POOR_MISFIT = 1.5
"""A misfit below this leaves the error bars good to a fifth, however significant it is."""

STRONG_COLOUR = 1.5
"""Colour that lets prediction lower the variance by this factor gives false lines in white."""

NEAR_LINE = 4.0
"""What a residual holds within this many half widths of a line has moved that line."""

MIN_PADDING = 4
"""Fewer zeros at the end may be chance, and do little harm."""

MIN_BEFORE_PADDING = 8
"""Fewer samples before a run of zeros are an impulse, and no padded record."""

FADED = 8
"""Samples within this many steps of zero can fade to zeros by rounding."""

NEIGHBOURS = 3
"""The samples, or levels, on each side that show what is usual at a place."""

DROPOUT_CHANCE = 1e-6
"""A run of zeros is a dropout if fewer signals than this would have one by chance."""

FAR_FROM_ZERO = 20
"""One zero is a dropout if its neighbours lie this many times their spread away from it."""

MIN_CLIPPED = 4
"""Samples are clipped if an extreme value is this many times as common as those next to it."""

CANCELLING = 1e3
"""A line with this many times the energy of the signal is cancelled by another."""

MIN_VARYING = 1e-12
"""A smaller share of the energy about the mean is lost in subtracting that of the mean."""

DELAY_RESIDUAL = 1e-9
"""Leading zeros are no delay if the lines fit them to this share of the largest sample."""
