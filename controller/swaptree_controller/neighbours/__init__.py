"""Other Ryu applications. They never share a process with the core, so they cannot delay it.

Under a manager, the controller is the manager's child process. Under `swaptree run`, the
applications are the controller's. This package runs in the applications' process. The
application `SwapTree` holds one end of the pipes between the two, and `daemon.relay` the other.
"""
