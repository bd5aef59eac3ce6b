"""XLA's wrong gradients depend on the shape. `make gradients` runs these cases over more shapes."""

import gradients
import pytest

pytestmark = pytest.mark.compiler


@pytest.mark.parametrize("ages", range(3, 13))
@pytest.mark.parametrize("by_age", [False, True])
def test_catch_at_age(ages, by_age):
    assert gradients.relative_error(gradients.age_vpa(ages, by_age=by_age)) < gradients.TOLERANCE


@pytest.mark.parametrize(
    ("case", "shape"),
    [
        (gradients.within_season, (6,)),
        (gradients.tuned_vpa, (6,)),
        (gradients.fishery, (3, False)),
        (gradients.fishery, (3, True, False)),
    ],
    ids=["season", "tuned", "depletion", "default migration"],
)
def test_other_dynamics_and_models(case, shape):
    assert gradients.relative_error(case(*shape)) < gradients.TOLERANCE
