"""The Python interface: `open`, and the object with one method for each result table."""

from dbmine.api.baskets import Baskets, open

__all__ = ["Baskets", "open"]
