"""The Lowestoft (CEFAS) files of ICES working groups."""

from squidjax.io.lowestoft.folder import lowestoft_kind
from squidjax.io.lowestoft.stock import read_stock
from squidjax.io.lowestoft.tuning import tuning_surveys

__all__ = ["lowestoft_kind", "read_stock", "tuning_surveys"]
