"""Every number that decides the outcome of a fit, with its reason.

Those marked "calibrated" set how often noise passes for a line. `benchmarks/scoreboard.py`
measures those rates, and the rates at which true lines are found.
"""

# Limits

MOST_LINES = 4096
"""The largest order that may be asked for. Its Gram matrix takes 256 MiB."""

MOST_CHOSEN = 256
"""The largest order that is chosen without being asked for. More take minutes."""

MOST_IN_BANDS = 1500
"""The same for a crowded signal, whose bands supply the poles at a cost linear in their number."""

SAMPLES_A_LINE = 3
"""A chosen line takes two samples to determine, and leaves one to measure the noise."""

FEWEST_SAMPLES = 16
"""With fewer, the noise level is so uncertain that hardly any line is significant."""

# Rounding errors

ROUNDING_A_SAMPLE = 0.25
"""The error of ``poles**n`` grows with n: by about this many units in the last place a sample."""

LEAST_ROUNDING = 16
"""The units in the last place that the SVD itself may add to a short signal."""

SINGLE_PRECISION_SHARE = 0.25
"""Samples were rounded to single precision if more than this share use its last four bits."""

ROUNDING_MARGIN = 4
"""A residual within this many times the rounding floor may be rounding alone."""

ALL_SEEN = 1e-11
"""A share of the Hankel matrix's energy that is lost in subtracting the values found."""

CLEAR_OF_FLOOR = 30
"""A singular value this many times the rounding floor is no rounding error."""

CLEAR_DROP = 10
"""Nor is one this many times the next: the values of errors lie close together."""

EXACT_MISFIT = 1e-12
"""Lines that leave a larger share of a clean signal's energy do not describe it..."""

EXACT_MISFIT_MARGIN = 1e4
"""...unless that is within this many times the misfit of its rounding errors."""

POLISH_MARGIN = 100
"""Steps against a misfit within this many times that of inherited rounding would fit errors."""

NOISE_IN_DOUBLE = 1e-12
"""Noise above this share of the largest singular value shows in double precision."""

NOISE_IN_CORE = 1e3
"""Noise this many times the rounding floor of double-double shows there."""

STEEP_DROP = 1e9
"""A last singular value this many times that floor suggests that no weaker line hides below."""

ROUNDING_BOUND = 4.5
"""No error of rounding has a square above 3 variances; a fit spreads up to half as much again."""

ROUNDING_EXCESS = 1.2
"""A misfit within this factor of the rounding's expected one leaves room for no other noise."""

LEAST_ROUNDED_INTEGER = 50
"""Whole numbers that stay below this are more likely exact than the output of a converter."""

MOST_EXACT_INTEGER = 16
"""Whole numbers that obey a recurrence this short, as Fibonacci's do, were not rounded."""

# The level of the noise

FEWEST_TO_JUDGE = 64
"""Fewer samples cannot show that their noise is coloured or uneven, and it is taken as white."""

SAMPLES_TO_SPARE = 4
"""With fewer samples a line, a fit has taken so much noise that the rest understates the level."""

LEAST_PROFILE = 1e-12
"""Samples whose deviations differ by more would swamp each other in double precision."""

COUNT_WINDOW = 9
"""The first variances of counts are means of this many, since a single count is biased."""

LEAST_MEAN_COUNT = 0.05
"""Counts are weighted as if their mean were at least this, or an empty tail would rule the fit."""

LINE_OF_COUNTS = 10
"""A line through a few lone counts gains less than this many times its cost in weighted squares."""

COUNT_TURNS = 3
"""How often the order of counts is chosen again under the weights of the last model."""

REWEIGHTINGS = 20
"""Weights settle in about five turns; this stops a model that goes negative from cycling."""

REWEIGHT_TOLERANCE = 1e-5
"""A change of the weights by this share moves no line by a thousandth of its error."""

LINE_BIN = 6.0
"""Bins of a periodogram above this many times its mean are taken for lines: 0.25 % of noise's."""

FEWEST_TO_TRIM = 32
"""The median of fewer bins is too uncertain a start for trimming."""

FEWEST_TO_WINDOW = 64
"""In fewer samples, a window spreads one line over too many of the bins."""

LEFT_IN_LINES = 1.5
"""A residual with this many times the energy of its trimmed level holds missed lines."""

WINDOW_HANDICAP = 1.2
"""The windowed level is the noisier estimate, so it must win by this factor."""

# The colour of the noise

COLOUR_FLOOR = 1e-6
"""White noise of this share of the variance is added to any colour. Real signals were filtered
along with their noise, so an empty stop band must not be whitened up to their level."""

LEAST_EXPECTED_SHARE = 0.02
"""However much of the whitened spectrum is that floor, this share is taken for noise."""

COLOUR_MARGIN = 8.0
"""Colour must pass Schwarz's criterion by this many variances: calibrated to 0.01 % in white."""

COEFFICIENT_COST = 3.0
"""The variances that one more coefficient must gain then: calibrated on the coverage of errors."""

SCREEN_ORDER = 8
"""A filter this short shows any smooth colour, or one resonance, in a few microseconds."""

MOST_COLOUR_ORDER = 32
"""It follows a Butterworth filter of order 8 down to the floor."""

MOST_RECORD_ORDER = 128
"""A record of noise alone has no lines to absorb, so its filter may be longer."""

FEWEST_IN_RECORD = 32
"""A shorter record shows no colour."""

ERRORS_A_COEFFICIENT = 6
"""A filter's estimate is stable with this many errors of prediction for each coefficient."""

DEPLETED_SAMPLES = 16
"""The samples at the start, for each line, in which a fit takes up a good part of the noise."""

BELOW_GIVEN = 0.25
"""A residual below this share of the variance that was given is not that noise, nor its colour."""

SMOOTH_COLOUR = 4.0
"""A spectrum that stays below this many times its mean, as a receiver's does, is well known."""

SPECTRUM_POINTS = 1024
"""They show the peaks of a filter of `MOST_COLOUR_ORDER`."""

GAP = 3.0
"""Neighbouring singular values of noise, of any colour, lie closer than this factor."""

DEEP_LOOK = 96
"""With this many singular vectors and no end of lines in sight, colour is considered."""

MOST_RUNG = 48
"""The most lines that are tried beside colour before the search in white noise goes on."""

SAMPLES_A_RUNG = 24
"""A line uses up two samples, and a low-pass filter may leave noise in only a fifth of them."""

STEEP_COLOUR = 100.0
"""Where prediction gains this factor, lines must be weighted before they can be scored."""

RUNG_STEPS = 3
"""Steps of descent that bring lines from HSVD near enough their weighted optimum."""

RUNG_STRIDE = 3
"""Beyond the first few, the orders tried rise by one part in this many."""

DECAYING_RESIDUAL = 5.0
"""A residual with this many times the energy in its first quarter as in its last holds lines."""

BEFORE_COLOUR = 12
"""The lines that a weighted search may find before it first looks for colour."""

COLOUR_TURNS = 5
"""Colour and lines agree after two turns, or three from a poor start."""

SHORT_RECORD = 512
"""In no more samples, a dozen lines can take all the colour out of the noise."""

FEWEST_IN_DOUBT = 2
"""So few lines have not taken it."""

LINE_OF_COLOUR = 20
"""In such a record, colour can pass for a line that gains this many times its cost."""

LINE_OF_DRIFT = 100
"""The same for a line that does not oscillate: drift has most of its energy in one or two."""

MOST_PEELED = 12
"""Up to so many lines are given to the colour one by one. More are rivalled from below only."""

HOPELESS = 4
"""That stops once the score has fallen behind by this many times the cost of having a colour."""

MOST_USED = 0.75
"""Lines that use up more of the samples cost no more for it: four times as much as the first."""

RUNG_HANDICAP = 2
"""Weighting lines from HSVD gains less than the cost of this many lines, unless colour is steep."""

LINES_A_COEFFICIENT = 2
"""Each coefficient of a colour may stand for this many close lines..."""

MOST_ABSORBED = 24
"""...up to this many. More that pass for steady noise cannot be told apart anyway."""

CROWDING_IN_WHITE = 0.4
"""The share of that higher cost that lines pay if they leave white noise: calibrated."""

CLOSE_RIVAL = 0.5
"""More lines in white noise that reach this share of the lead that they need are warned of."""

WIDEST_DOUBT = 2
"""Lines that lead by this many times the cost of having a colour are seldom that colour."""

UNRESOLVED_RECORD = 256
"""In no more samples, a cluster of lines and a peak of the noise can be equally likely."""

OWN_COLOUR_TURNS = 2
"""The first weighted fit removes the errors of plain least squares from the colour."""

SHARP_RESONANCE = 0.9
"""A pole of the colour with a larger radius may be a line that the filter has absorbed."""

RESONANCE_TRIALS = 2
"""How many of those are tried in one turn."""

GROUP_BINS = 16
"""The bins over which a whitened spectrum is taken to be level."""

FEWEST_GROUPS = 10
"""In fewer groups, the slopes that a short filter leaves would pass for lines."""

LOUD_GROUP = 0.3
"""Groups below this share of the mean lie under the floor."""

SPIKY = 0.2
"""Resolved lines raise the logarithm of mean over geometric mean by about 1, and slopes by 0.1."""

SPIKY_DEVIATIONS = 5.0
"""Chance adds less than this over the root of the number of bins."""

# Counting singular values

PLATEAU = 30
"""Singular values that fall by less over a quarter of their number may be those of noise."""

DROP_BEYOND_CHANCE = 1e5
"""The last singular value of noise lies this far below the one before once in as many signals."""

LATE_MARGIN = 6.0
"""The variances more that a value must pass where few are left to show the noise: calibrated."""

BELOW_ANY_NOISE = 1e-15
"""A singular value below this share of the largest is no noise of a measurement."""

SINGULAR_MARGIN = 3
"""A squared singular value counts above ``log(N) / 2`` plus this, times N variances: calibrated."""

FULL_SVD = 129
"""Up to this size all singular values cost no more than a search for the leading ones."""

FIRST_STEPS = 32
"""The Lanczos steps of the first look, which settles signals of up to 8 lines."""

CONVERGED_SHARE = 0.75
"""About this share of the Ritz values is accurate enough to give poles."""

STEPS_INTO_NOISE = 16
"""The steps beyond twice the order that show a plateau of noise."""

VALUES_INTO_ROUNDING = 4
"""The values below inherited rounding errors that show that no line is left."""

CLEAR_OF_NOISE = 3
"""A singular value this many times the largest that noise gives is a line beyond doubt."""

PATIENCE = 3
"""Orders that may gain nothing before the rise stops: a real pair or a multiplet pays at once."""

ORDER_STRIDE = 12
"""High orders rise by one part in this many, to keep the trials few."""

# Adding and dropping lines

LINE_MARGIN = 8.0
"""A line must gain ``log(N)`` plus this many variances: calibrated to 0.5 % false lines."""

HIDDEN_GAIN = 0.5
"""A line beside a fitted one shows in the residual with as little as this share of its gain."""

SINGLE_TRIALS = 3
"""The peaks of the residual that are tried one by one before the search stops."""

FIRST_TRIALS = 6
"""The peaks that are tried for the first line of a given order, where none is significant."""

BATCH_STRIDE = 6
"""One line for each so many fitted ones may be added at once, so that rounds stay few."""

FASTEST_DECAY = 0.5
"""The matched filters decay at most this much a sample: a faster line is one odd sample."""

SLOWEST_DECAY = 1.5
"""They decay at least this much over the record. An undamped filter covers slower lines."""

FILTER_LIFETIMES = 16
"""A matched filter is cut off after 8 to this many lifetimes."""

REAL_LINE = 1 / 8
"""A peak within this share of its width of the real axis is one real line, and no pair."""

ONE_SAMPLE = 0.1
"""A line with a smaller pole has 99 % of its energy in its first sample."""

MOST_SPLIT = 8
"""Splitting every line is tried up to this order. Beyond it, residual peaks must do."""

SPLIT = 0.25
"""The halves of a split line start this share of its decay rate to each side."""

NEARLY_CRITICAL = 1.0
"""A pair that turns by less than this for each unit of decay is nearly two real decays."""

NEARLY_CONSTANT = 1.0
"""A pole that changes its line by less than this exponent over the record may be the offset."""

TRUSTED_QUANTILE = 0.25
"""All but this share of the samples, the noisiest, enter a Hankel matrix as they are."""

FIRST_COMPLETED = 8
"""A survey of completed samples adds at most this to twice the order: their errors have lines."""

COMPLETIONS = 6
"""Enough doublings to reach the largest chosen order."""

STRONG_LINE = 5
"""No search would give up a line that gains this many times its cost."""

SPENT_LINE = 2
"""A line of a subspace method that gains less than this many times its cost may be noise."""

MOST_RESIZED = 6
"""A given order is reached line by line from at most this far below, refining from as far above."""

TRIAL_DECAYS = (0.3, 3.0, 30.0)
"""The exponents, over the record, of the decays that are tried where a real line must be added."""

GRAM_RIDGE = 1e-12
"""Keeps the Gram matrix of coinciding lines invertible."""

# The work of the descent

WORK = 2e9
"""Multiplications that a share of 1 pays for: about a second. It bounds a fit's time."""

ROUGH_TOLERANCE = 0.3
"""While the order is in question a gain of this many variances is nothing: a line costs over 10."""

FINE_TOLERANCE = 1e-3
"""A gain of this many variances moves no parameter by more than a few hundredths of its error."""

SETTLED_TOLERANCE = 1.0
"""A descent whose steps gain less moves no parameter by more than its error."""

POLISH_TOLERANCE = 1e-11
"""Brings an optimum to about six more digits than its errors, as `verify` checks."""

ROUGH_STEPS = (4, 25, 0.1)
"""The least and the most steps of a trial, and its share of the work."""

ROUNDS = (4, 32, 0.05)
"""The same for the rounds of adding, and of dropping."""

FINAL_STEPS = (10, 500, 5.0)
"""The same for the descent at the chosen order."""

POLISH_STEPS = (0, 8, 0.02)
"""The same for polishing."""

# Crowded signals

CROWD_SAMPLES = 4096
"""Beyond this length, many lines are found faster band by band than by one SVD."""

CROWD_LINES = 40
"""So many clear singular values, of at least `CROWD_STEPS`, make a crowd."""

CROWD_STEPS = 64
"""See `CROWD_LINES`."""

CROWD_BINS = 768
"""The bins of one band: with its margins, a fit of about 1000 samples."""

CROWD_DECAY = 0.3
"""A band's poles that decay faster, a sample, model the wings of other bands."""

CROWD_GROWTH = 5
"""Those that grow by more than this exponent over the record model the cut."""

# Bands

BAND_MARGIN = 0.25
"""The bins kept on each side of a band, as a share of its width. The cut's poles gather there."""

LEAST_BAND_MARGIN = 48
"""In bins: a line in the band must be far enough from the cut not to feel it."""

RINGING = 12
"""The start of a zoomed signal rings into the last part in this many, which is dropped."""

GROWING_SIGNAL = 1e3
"""A signal whose end is this many times its first half has its lines in the part dropped."""

ZOOM_GROWTH = 25
"""A zoomed pole that grows by more than this exponent over the record models the ringing."""

SHORT_SIGNAL = 1024
"""Up to this many samples a whole fit is as cheap as a band's, and finds broad lines too."""

LONGEST_WHOLE = 2**17
"""Beyond this many samples, a whole fit would take seconds."""

FEW_LINES = 64
"""A whole fit of more lines costs much more than a band's."""

UNEXPLAINED = 0.01
"""The share of a band's energy that may stay unexplained without a closer look."""

CHANCE_DEVIATIONS = 6
"""Noise passes this many deviations in no bin of any spectrum that fits in memory."""

RIPPLE = 1e-5
"""Peaks of a spectrum below this share of its height are not counted as lines."""

FAINT = 1e-3
"""What is left in a band with this share of its weakest line's energy moves no line by 3 %..."""

NARROW_IN_BAND = 0.02
"""...and is a line of its own only if it is narrower than this share of the band."""

CUT_DECAY = 0.2
"""The poles that model a zoom's cut decay by more than this a sample..."""

CUT_ENERGY = 1e-12
"""...and hold, or leave, less than this share of the energy where they reach into the band."""

ALIKE = 0.5
"""A line that is added on request shares at most this of its energy with one that is there."""

SPARE_PEAKS = 16
"""The peaks of the residual among which such a line is sought."""

BAND_TRIALS = 12
"""How often the total order may rise to bring a given number of lines into a band."""

# What is warned of

OBVIOUS_LINE = 1.5
"""A line in the residual that gains this many times its cost is chance in under 1e-4 of fits."""

COLOUR_DOUBT = 2.0
"""A peaked spectrum of noise may be underestimated by this factor near its peak."""

SPIKE_MARGIN = 11.0
"""A sample this far beyond ``log(N)`` in the exponent of its chance is one in 50,000 fits."""

LEAST_SPIKE = 50.0
"""A sample with a smaller square, in variances, harms no fit even where it is no chance."""

STRETCHES = 8
"""The parts of a residual whose variances are compared."""

UNEVEN = 4.0
"""Variances that differ by less leave the error bars good to a third."""

TRIMMED_SQUARE = 15
"""Squares count up to this many times their stretch's median, which 1 % of real noise passes."""

UNEVEN_EVIDENCE = 45.0
"""Chi-square of seven degrees of freedom passes this once in ten million."""

MOST_ALIKE = 10.0
"""Noise fills at least one part in this many of the spectrum; what is narrower may be a line."""

POOR_MISFIT = 1.5
"""A misfit below this leaves the error bars good to a fifth, however significant it is."""

STRONG_COLOUR = 1.5
"""Colour that lets prediction lower the variance by this factor gives false lines in white."""

NEAR_LINE = 4.0
"""What a residual holds within this many half widths of a line has moved that line."""

LEAST_PADDING = 4
"""Fewer zeros at the end may be chance, and do little harm."""

FEWEST_BEFORE_PADDING = 8
"""Fewer samples before a run of zeros are an impulse, and no padded record."""

FADED = 8
"""Samples within this many steps of zero can fade to zeros by rounding."""

NEIGHBOURS = 3
"""The samples, or levels, on each side that show what is usual at a place."""

DROPOUT_CHANCE = 1e-6
"""A run of zeros is a dropout if fewer signals than this would have one by chance."""

FAR_FROM_ZERO = 20
"""One zero is a dropout if its neighbours lie this many times their spread away from it."""

LEAST_PILE = 4
"""Samples are clipped if an extreme value is this many times as common as those next to it."""

CANCELLING = 1e3
"""A line with this many times the energy of the signal is cancelled by another."""

LEAST_VARYING = 1e-12
"""A smaller share of the energy about the mean is lost in subtracting that of the mean."""

DELAY_RESIDUAL = 1e-9
"""Leading zeros are no delay if the lines fit them to this share of the largest sample."""
