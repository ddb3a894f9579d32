"""The daily flow: from a day's shots to its published image and attributes."""

from edge.daily.layout import what_is_not_removed, why_no_maps
from edge.daily.publish import publish_due_days

__all__ = ["publish_due_days", "what_is_not_removed", "why_no_maps"]
