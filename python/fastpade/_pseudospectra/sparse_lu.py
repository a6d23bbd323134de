"""Names that pickles of version 0.2 hold. What they stored under them is computed anew."""


class Sparse:
    pass


class Ordering:
    def __new__(cls, *fields: object) -> "Ordering":
        return super().__new__(cls)
