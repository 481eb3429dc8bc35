"""The Python interface: `open`, and the object with one method for each result table."""

from dbmine.api.baskets import Baskets, open
from dbmine.api.citests import ChiSq, GSq
from dbmine.api.stored import read_results

__all__ = ["Baskets", "ChiSq", "GSq", "open", "read_results"]
