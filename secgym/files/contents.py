"""A released import path. The code is in `secgym.model.contents`."""

from secgym.model.contents import BidTable as Market
from secgym.model.contents import ItemTable as Goods
from secgym.model.contents import capacities_of, listing, numbered

__all__ = ["Goods", "Market", "capacities_of", "listing", "numbered"]
