"""The controller's YAML config."""

from swaptree_controller.config.addresses import Address, parse_address
from swaptree_controller.config.model import DEFAULT_HTTP, DEFAULT_LISTEN, Config
from swaptree_controller.config.reader import ConfigError, read_config

__all__ = [
    "DEFAULT_HTTP",
    "DEFAULT_LISTEN",
    "Address",
    "Config",
    "ConfigError",
    "parse_address",
    "read_config",
]
