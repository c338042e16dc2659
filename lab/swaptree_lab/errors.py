"""The lab's own error."""


class LabError(OSError):
    """The lab itself could not do something. A failover that goes wrong is a result instead."""
