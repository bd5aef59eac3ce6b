"""Tables written in any mixture of local habits read back as they were, or are refused as ambiguous."""

import csv
import datetime
import io

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from squidjax import InputError
from squidjax.io.catches import read_catches
from squidjax.io.tables.table import ReadOptions

# Delimiter, decimal mark and thousands separator.
LOCALES = [
    (",", ".", ""),
    (",", ".", ","),
    (";", ",", ""),
    (";", ",", "."),
    ("\t", ",", " "),
    ("\t", ".", ""),
    (";", ".", "'"),
]
HEADERS = [
    ("date", "catch_t", "effort"),
    ("Fecha", "Captura (t)", "Esfuerzo"),
    (" DATE", "Catch [tonnes]", "Effort (h)"),
]


@settings(max_examples=300)
@given(
    first=st.dates(datetime.date(1975, 1, 1), datetime.date(2020, 1, 1)),
    step=st.sampled_from([1, 7]),
    rows=st.lists(st.tuples(st.integers(1, 10**8), st.integers(1, 9999)), min_size=2, max_size=15),
    decimals=st.integers(0, 3),
    locale=st.sampled_from(LOCALES),
    form=st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d %b %Y", "%B %d, %Y", "%Y/%m/%d"]),
    header=st.sampled_from(HEADERS),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252", "cp932"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    extras=st.sets(st.sampled_from(["title", "total", "row names", "reversed"])),
)
def test_round_trip(write, first, step, rows, decimals, locale, form, header, encoding, end, extras):
    (delimiter, mark, group), values = locale, np.array(rows) / [10**decimals, 10]

    def written(row):
        return [f"{x:,.{n}f}".translate({44: group, 46: mark}) for x, n in zip(row, (decimals, 1), strict=True)]

    days = [first + datetime.timedelta(step * n) for n in range(len(rows))]
    body = [[format(day, form), *written(row)] for day, row in zip(days, values, strict=True)]
    lines = [
        header,
        *body[:: -1 if "reversed" in extras else 1],
        *[["Total", *written(values.sum(0))]] * ("total" in extras),
    ]
    lines = [[n or "", *line] for n, line in enumerate(lines)] if "row names" in extras else lines
    csv.writer(text := io.StringIO(), delimiter=delimiter, lineterminator=end).writerows(
        [["Landings of squid"], []] * ("title" in extras) + lines
    )
    file = write(text.getvalue(), encoding=encoding)
    try:
        season = read_catches(file, ReadOptions())
    except InputError as error:
        assert "--dates" in str(error) and max(day.day for day in days) <= 12
        season = read_catches(file, ReadOptions(dates="monthfirst" if form.startswith("%m") else "dayfirst"))
    assert (season.timeline.labels(), season.unit.name) == ([day.isoformat() for day in days], "t")
    assert np.column_stack([season.catch, season.effort]).tolist() == values.tolist()
