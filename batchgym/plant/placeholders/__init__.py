"""Cutting plants with huge, tiny or dear placeholders down to what can flow and pay, before a solver sees them."""

from batchgym.plant.placeholders.ranges import doubt, has_placeholders, money_terms
from batchgym.plant.placeholders.trimming import moderated, restored, trimmed

__all__ = ["doubt", "has_placeholders", "moderated", "money_terms", "restored", "trimmed"]
