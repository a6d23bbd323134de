"""What a result's `message` says of its number of lines."""

from .thresholds import MAX_CHOSEN_ORDER, MIN_SAMPLES

ALL_ZEROS = "the signal is all zeros"
NONE_IN_BAND = "no line in the band stands above the noise"
BY_BAND = "the order was chosen against the noise, band by band"


def chosen(order: int, samples: int, exact: bool) -> str:
    """Say why an order was chosen."""
    if order == 0 and samples < MIN_SAMPLES:
        return f"{samples} samples are too few to tell a line from noise: give order"
    if order == 0:
        return "no line stands above the noise"
    if exact and 2 * order == samples:
        return "the samples show no noise, so the lines interpolate them"
    if order >= MAX_CHOSEN_ORDER:
        return (
            f"the order stopped at {MAX_CHOSEN_ORDER}, short of the noise: fit a band, or give "
            "order"
        )
    return "they fit to rounding level" if exact else "the order was chosen against the noise"


def shortfall(found: int, order: int) -> str:
    """Say so if fewer lines were found than asked for."""
    return f"the samples determine only {found} of the {order} lines asked for" * (found < order)


def spare(needed: int, order: int) -> str:
    """Say so if the free search `needed` fewer lines than were fitted."""
    return (
        f"the data show only {needed} of these {order} lines: the spare ones may follow the noise, "
        "and no error allows for a weak line that they missed"
    ) * (needed < order)


def for_order(found: int, order: int | None, needed: int | None, samples: int, exact: bool) -> str:
    """Whichever of those applies, with or without an `order` that was given."""
    if order is None:
        return chosen(found, samples, exact)
    return shortfall(found, order) or spare(order if needed is None else needed, order)


def no_such_lines(rank: int) -> str:
    """Say that clean samples of this `rank` are no sum of exponentials."""
    return (
        f"the samples have rank {rank} but this method fits no such lines to them, as with "
        "an impulse or a delayed start"
    )
