"""The core's values as OpenFlow 1.3 bytes, and back.

The frameworks' message classes cost too much for a swap's batch or a thousand probes a second,
so the few messages that swaptree uses are packed here. Tests hold them against os-ken's parser
and against Open vSwitch.
"""
