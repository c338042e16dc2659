"""The lab's own error."""


class LabError(OSError):
    """The lab itself could not do something. A failover that goes wrong is a result instead."""


def needs_ovs(what: str) -> LabError:
    return LabError(f"{what} needs the ovs backend, and this network is of model switches")
