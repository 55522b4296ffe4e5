"""What tracking `programs` export: their tables' headings, and `track_files` that are no tables."""

from .programs import TRACKERS, Tracker

__all__ = ["TRACKERS", "Tracker"]
