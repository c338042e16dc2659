"""What the solver raises on bad input."""


class InputError(ValueError):
    """The solver cannot work on what it was given; the message names the cause."""


class WeightError(InputError):
    """An edge's weight is not one that the criterion can use."""


class TreeError(InputError):
    """The tree is not a spanning tree or forest of the graph."""


class AlgorithmError(InputError):
    """The algorithm is unknown, or does not fit the criterion or the weights."""
