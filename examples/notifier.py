"""Say what happens to the tree, and which links are left without a backup.

swaptree run --app examples/notifier.py
ryu-manager swaptree_controller.app examples/notifier.py     # or osken-manager
"""

from swaptree_controller import plugin
from swaptree_controller.framework import App, handler  # Ryu's or os-ken's, whichever runs


class Notifier(App):
    @handler.set_ev_cls(plugin.EventLinkDown)
    def on_link_down(self, event):
        self.logger.warning("notifier: lost %s", event.link)

    @handler.set_ev_cls(plugin.EventLinkUp)
    def on_link_up(self, event):
        self.logger.info("notifier: gained %s", event.link)

    @handler.set_ev_cls(plugin.EventTreeChanged)
    def on_tree_changed(self, event):
        self.logger.info("notifier: the tree is %s", ", ".join(event.links))

    @handler.set_ev_cls(plugin.EventFailover)
    def on_failover(self, event):
        if event.swap is None:
            self.logger.error("notifier: %s had no backup, so the network is split", event.link)
            return
        self.logger.warning("notifier: %s replaces %s at %s", event.swap, event.link, event.value)
        tree = plugin.current_tree()
        exposed = [link for link in tree.links if tree.swaps[link].link is None]
        if exposed:
            self.logger.info("notifier: no backup is known for %s", ", ".join(exposed))
