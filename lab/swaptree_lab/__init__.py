"""Failover testing on emulated and simulated networks."""
