"""Wide, readable views for the common questions."""

from schemas.table import View

VIEWS: tuple[View, ...] = ()
