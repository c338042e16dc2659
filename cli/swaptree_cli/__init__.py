"""The swaptree command."""
