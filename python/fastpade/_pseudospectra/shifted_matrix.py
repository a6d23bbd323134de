"""A name that pickles of version 0.2 hold. What they stored under it is computed anew."""


class ShiftedMatrix:
    pass
