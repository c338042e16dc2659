"""How long things take in a simulation."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass
class Timing:
    """Virtual seconds. With a seed, `latency` and `cache_lag` are the limits of random delays."""

    latency: float = 0.002  # of a message, either way, and of a port noticing a change
    cache_lag: float = 0.0  # for which a switch's old rules still act after it changed them
    solve: float = 0.01
