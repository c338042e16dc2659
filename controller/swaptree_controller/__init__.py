"""The swaptree controller: a Ryu application (`swaptree_controller.app`) and its daemon."""
