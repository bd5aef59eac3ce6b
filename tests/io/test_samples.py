"""The columns of a maturity table, in their roles."""

import numpy as np
import pandas as pd
import pytest

from squidjax import InputError
from squidjax.io.maturity.samples import read_samples
from squidjax.io.tables.table import ReadOptions

RANDOM = np.random.default_rng(3)
LENGTH = RANDOM.integers(100, 260, 40)
STAGE = np.clip((LENGTH - 70 + RANDOM.integers(-30, 30, 40)) // 35, 1, 5)
ANIMALS = pd.DataFrame({"length_mm": LENGTH, "stage": STAGE})


def read(source, stages=("4", "5"), **columns):
    return read_samples(source, ReadOptions(columns), stages)


def assert_animals(samples, rows=slice(None)):
    assert (samples.x.tolist(), samples.mature.tolist()) == (LENGTH[rows].tolist(), (STAGE[rows] >= 4).tolist())
    assert set(samples.total) == {1}


@pytest.mark.parametrize("heading", ["Number", "N"])
@pytest.mark.parametrize(
    "numbers",
    [np.arange(40) + 101, RANDOM.permutation(40) + 1, np.arange(40) % 10 + 1, np.delete(np.arange(44), [3, 9, 20, 31])],
    ids=["in order", "shuffled", "by haul", "with gaps"],
)
def test_a_serial_number_is_not_a_count(heading, numbers):
    assert_animals(read(ANIMALS.assign(**{heading: numbers})))
    assert_animals(read(pd.DataFrame({heading: numbers, "length": LENGTH, "mature": 1 * (STAGE >= 4)}), ()))
    assert read(ANIMALS.assign(**{heading: numbers}), total=heading).total.sum() == numbers.sum()


@pytest.mark.parametrize("numbers", [RANDOM.choice(9000, 40, replace=False), RANDOM.permutation(40) % 10 + 1])
def test_tags_are_a_question(numbers):
    with pytest.raises(InputError, match="a count of animals, or each specimen's number"):
        read(ANIMALS.assign(number=numbers))


def test_true_counts_stay_counts():
    counts = RANDOM.geometric(0.3, 40)
    rows = ANIMALS.assign(n=counts)
    flags = rows.rename(columns={"stage": "mature"}).assign(mature=1 * (STAGE >= 4))
    answers = flags.assign(mature=np.where(STAGE >= 4, "yes", "no"))
    for samples in (read(rows), read(answers, ()), read(flags, ["1"])):
        assert (samples.total.tolist(), samples.mature.tolist()) == (counts.tolist(), (counts * (STAGE >= 4)).tolist())
    with pytest.raises(InputError, match="--mature-stages 1"):
        read(flags, ())


@pytest.mark.parametrize(("heading", "shares"), [("mature (%)", [10, 50]), ("proportion mature", [0.1, 0.5])])
def test_shares_of_a_total(heading, shares):
    assert read(pd.DataFrame({"length": [9, 12], heading: shares, "n": [200, 120]}), ()).mature.tolist() == [20, 60]


@pytest.mark.parametrize(
    "spell", ["{}.0".format, "0{}".format, "Stage {}".format, ["", "I", "II", "III", "IV", "V"].__getitem__]
)
def test_spellings_of_a_stage_may_be_mixed(spell):
    rows = ANIMALS.assign(stage=[spell(stage) if n % 2 else str(stage) for n, stage in enumerate(STAGE)])
    assert_animals(read(rows))
    assert_animals(read(rows, ["IV", "5.0"]))


@pytest.mark.parametrize("code", ["-9", "-99.0", "-999", "NA", "?", "−9"])
@pytest.mark.parametrize("column", ["length_mm", "stage", "sex"])
def test_every_role_honours_the_missing_codes(column, code):
    rows = ANIMALS.assign(sex=["1", "1.0"] * 20).astype(str)
    rows.loc[0, column] = code
    samples = read(rows, group="sex")
    assert_animals(samples, slice(1, None))
    assert set(samples.group) == {"1"}


@pytest.mark.parametrize("stage", ["6", "9", "4b", "4/5"])
def test_a_late_stage_that_counts_as_immature_is_said(stage):
    rows = ANIMALS.astype(str)
    rows.loc[0, "stage"] = stage
    assert f"stage {stage} counts as not mature" in read(rows).notices[0].message


@pytest.mark.parametrize("first", ["150,0,N,N,N,Mature", "NA,NA,N,N,Y,Total length"])
def test_a_row_of_answers_is_neither_the_header_nor_units(write, first):
    rows = "".join(f"{x},{int(stage >= 4)},N,Y,N,\n" for x, stage in zip(LENGTH, STAGE, strict=True))
    samples = read(write(f"LT,ripe,a,b,c,note\n{first}\n{rows}"), (), x="LT", mature="ripe")
    assert samples.x[-40:].tolist() == LENGTH.tolist()
    assert "41 rows" in samples.echo[0]


@pytest.mark.parametrize("code", ["-1", "U", "n.d.", "#VALUE!"])
def test_other_codes_among_numbered_stages_are_not_immature(code):
    rows = ANIMALS.astype(str)
    rows.loc[0, "stage"] = code
    assert_animals(read(rows), slice(1, None))


def test_a_table_of_lengths_by_stages_holds_counts_though_they_all_differ():
    rows = pd.DataFrame(
        {"length": np.repeat(range(10, 15), 2), "stage": [2, 4] * 5, "n": [9, 1, 8, 2, 7, 4, 5, 6, 3, 10]}
    )
    samples = read(rows, ["4"])
    assert (samples.mature.sum(), samples.total.sum()) == (23, 55)


def test_classes_and_counts_of_each_kind(write):
    samples = read(write("length,immature,mature\n10-12,9,1\n12-14,4,6\n"), ())
    assert (samples.x.tolist(), samples.mature.tolist(), samples.total.tolist()) == ([11, 13], [1, 6], [10, 10])
