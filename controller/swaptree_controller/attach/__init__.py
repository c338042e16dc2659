"""The Open vSwitch settings that swaptree needs, and that OpenFlow can neither see nor change."""

from swaptree_controller.attach.commands import bridge_words, controller_words

__all__ = ["bridge_words", "controller_words"]
