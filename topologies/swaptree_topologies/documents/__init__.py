"""Reading the files that people write: topologies, controller configs and lab scenarios.

A scalar stays the text that was typed until its reader asks for a number or a flag, and every
value knows its line, so that each error can name its place.
"""

from .errors import DocumentError, suggestion
from .text import read_text
from .values import Value
from .yaml_parser import parse_yaml, read_yaml

__all__ = ["DocumentError", "Value", "parse_yaml", "read_text", "read_yaml", "suggestion"]
