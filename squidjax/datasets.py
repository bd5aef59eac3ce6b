"""The papers' data, ready to fit. The tables are model-transcribed; `data/README.md` has sources and corrections."""

from squidjax.papers.caddy1979 import illex_1977_decline
from squidjax.papers.kawahara1979 import illex_1977
from squidjax.papers.lett1977 import lett_cod, lett_cod_effort, lett_cod_survey

__all__ = ["illex_1977", "illex_1977_decline", "lett_cod", "lett_cod_effort", "lett_cod_survey"]
