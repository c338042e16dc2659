"""What each failure does to a network's paths and loads, and which new link would help most."""

from .evaluation import Outcome, evaluate
from .network import Traffic
from .suggestions import Score, Suggestion, Suggestions, suggest

__all__ = ["Outcome", "Score", "Suggestion", "Suggestions", "Traffic", "evaluate", "suggest"]
