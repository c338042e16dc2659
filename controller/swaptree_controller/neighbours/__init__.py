"""Other Ryu applications. They never share a process with the core, so they cannot delay it.

Under a manager, the controller is the manager's child process. Under `swaptree run`, the
applications are the controller's. Either way `relay` is the controller's end of the `line`
between the two, and the application `SwapTree` is the other.
"""
