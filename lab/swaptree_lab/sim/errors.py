"""What a simulation raises when the controller gets it wrong."""


class InvariantError(AssertionError):
    """The rules in the switches break one of swaptree's promises."""


class NotSettled(AssertionError):
    """The controller did not catch up with the network in time."""
