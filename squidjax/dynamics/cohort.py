"""Virtual population analysis: numbers and fishing mortality, counted back from the catches."""

from functools import partial
from typing import Literal, NamedTuple, get_args

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Float, Int

from squidjax.dynamics.arrays import floats
from squidjax.dynamics.catch import exposure, fishing_rate
from squidjax.dynamics.plus_group import PlusAges, advance, count_back
from squidjax.dynamics.vpa_by_age import count_back_by_age

# "pope" follows Pope (1972): cells whose F is assumed still use Baranov's equation. "pope-throughout" does not.
Equation = Literal["baranov", "pope", "pope-throughout"]
EQUATIONS: tuple[str, ...] = get_args(Equation)
_AGES_BEHIND_OLDEST = 3


class Stock(NamedTuple):
    """The result of a virtual population analysis. Numbers are in the unit of the catch.

    Attributes:
        N: Numbers at the start of each step, or of each year and age.
        F: Fishing mortality, in the same shape.
        survivors: The numbers that are left after the last step, or by age after the last year.
    """

    N: Array
    F: Array
    survivors: Array


class _Exact(NamedTuple):
    """Whether Baranov's equation holds, rather than Pope's, where F is solved for and where F is assumed."""

    solved: bool
    assumed: bool


def _exactness(equation: str) -> _Exact:
    if equation not in EQUATIONS:
        raise ValueError(f"equation must be one of {EQUATIONS}, not {equation!r}")
    return _Exact(solved=equation == "baranov", assumed=equation != "pope-throughout")


def _count_back(catch: Array, M: Array, survivors: Array, exact: bool) -> tuple[Array, Array]:
    """N and F by step, for one cohort."""

    def step(N_after: Array, row: tuple[Array, Array]) -> tuple[Array, tuple[Array, Array]]:
        step_catch, step_M = row
        F = fishing_rate(step_catch[None] / N_after, step_M[None], exact)
        N = N_after * jnp.exp(F + step_M)
        return N, (N, F)

    _, by_step = lax.scan(step, survivors, (catch, M), reverse=True)
    return by_step


@jax.jit
def pope(catch: Float[Array, "step"], M: Float[ArrayLike, "#step"], survivors: ArrayLike) -> Float[Array, "step"]:
    """One cohort's numbers, counted back from its survivors by Pope's (1972) approximation.

        N[t] = N[t+1] exp(M[t]) + C[t] exp(M[t] / 2)

    The catch is taken at the middle of the step, so prefer `baranov` where M is above 0.3.

    Args:
        catch: C, in numbers by step.
        M: Natural mortality over a step: one value, or one for each step.
        survivors: The numbers after the last step. They must be above 0.

    Returns:
        Numbers at the start of each step.

    Example:
        >>> import numpy as np
        >>> from squidjax.dynamics import pope
        >>> np.asarray(pope(np.array([100.0, 50.0]), M=0.2, survivors=200.0)).round(1).tolist()
        [476.4, 299.5]
    """
    catch = floats(catch)
    N, _ = _count_back(catch, floats(M, catch.shape), floats(survivors), exact=False)
    return N


@jax.jit
def baranov(catch: Float[Array, "step"], M: Float[ArrayLike, "#step"], survivors: ArrayLike) -> Float[Array, "step"]:
    """One cohort's numbers, counted back from its survivors by Baranov's (1918) catch equation.

        C[t] = N[t+1] F (exp(F + M[t]) - 1) / (F + M[t]),  which is solved for F
        N[t] = N[t+1] exp(F + M[t])

    Args:
        catch: C, in numbers by step.
        M: Natural mortality over a step: one value, or one for each step.
        survivors: The numbers after the last step. They must be above 0.

    Returns:
        Numbers at the start of each step.

    Example:
        Of 1,000 animals at F = 0.8 and M = 0.2, 505.7 are caught and 367.9 survive.

        >>> import numpy as np
        >>> from squidjax.dynamics import baranov
        >>> round(float(baranov(np.array([505.7]), M=0.2, survivors=367.9)[0]))
        1000
    """
    catch = floats(catch)
    N, _ = _count_back(catch, floats(M, catch.shape), floats(survivors), exact=True)
    return N


@partial(jax.jit, static_argnames="equation")
def season_vpa(
    catch: Float[Array, "step"],
    M: Float[ArrayLike, "#step"],
    F_terminal: Float[ArrayLike, ""],
    *,
    duration: Float[ArrayLike, "#step"] = 1.0,
    equation: Equation = "baranov",
) -> Stock:
    """Virtual population analysis of one cohort through a season, as in Kawahara (1979).

    In the last step that has a catch, F is `F_terminal` and

        N = C Z / (F (1 - exp(-Z))),  where Z = F + M

    Earlier steps are counted back from there. Later steps lose animals by M alone, because a zero catch gives no
    estimate of the stock. Steps with no catch and no duration change nothing, so they can serve as padding.

    Args:
        catch: C, in numbers by step.
        M: Natural mortality per unit of `duration`: one value, or one for each step.
        F_terminal: Fishing mortality in the last step that has a catch, per unit of `duration`.
        duration: The length of each step.
        equation: "baranov" is exact. "pope" counts back by Pope's (1972) approximation, and "pope-throughout" uses
            that approximation in the terminal step too.

    Returns:
        A `Stock` of `N` and `F` by step, and the `survivors`. F is per unit of `duration`.

    Example:
        Kawahara's Illex of 1977, in millions:

        >>> from squidjax.datasets import illex_1977
        >>> from squidjax.dynamics import season_vpa
        >>> catch = illex_1977()["catch_thousands"].to_numpy() / 1000
        >>> round(float(season_vpa(catch, M=0.1, F_terminal=0.05).N[0]), 1)
        451.7
    """
    exact = _exactness(equation)
    catch = floats(catch)
    duration = floats(duration, catch.shape)
    M = floats(M, catch.shape) * duration
    steps = jnp.arange(len(catch))
    last = jnp.max(jnp.where(catch > 0, steps, 0))
    before = steps < last

    F_last = F_terminal * duration[last]
    N_last = catch[last] / (F_last * exposure(F_last, M[last], exact.assumed))
    N, F = _count_back(jnp.where(before, catch, 0.0), jnp.where(before, M, 0.0), N_last, exact.solved)
    F = jnp.where(steps == last, F_last, F)

    # From the terminal step onwards, N so far holds N_last. Those steps are now run forwards.
    late_Z = jnp.where(before, 0.0, F + M)
    cumulative_Z = jnp.cumsum(late_Z)
    return Stock(
        N=N * jnp.exp(late_Z - cumulative_Z),
        F=F / jnp.where(duration > 0, duration, 1.0),
        survivors=N_last * jnp.exp(-cumulative_Z[-1]),
    )


class _Year(NamedTuple):
    """What is known about a year before it is counted back. In a scan, each member has a leading axis of years.

    Attributes:
        catch, M: By age.
        F_oldest: The assumed F of the oldest age, or NaN.
        expected_survivors: By age, as `plus_group.count_back` needs them where a catch is zero.
        plus_columns: The column of the plus group in this year and in the next.
    """

    catch: Array
    M: Array
    F_oldest: Array
    expected_survivors: Array | None
    plus_columns: Array


class _AgeRules(NamedTuple):
    """The options of `age_vpa`, and the steps of the calculation that depend on them."""

    ages: int
    plus_group: bool
    plus_is_last: bool
    exact: _Exact

    def plus_ages(self, plus_columns: Array) -> PlusAges | None:
        if not self.plus_group:
            return None
        if self.plus_is_last:
            return PlusAges(self.ages - 1, self.ages - 1)
        return PlusAges(plus_columns[0], plus_columns[1])

    def numbers_from_catch(self, catch: Array, F: Array, M: Array) -> Array:
        """Numbers at the start of the year, where F is assumed. They are 0 where there is no catch."""
        F = jnp.where(catch > 0, F, 1.0)
        return catch / (F * exposure(F, M, self.exact.assumed))

    def fill_forward(self, N: Array, survival: Array, plus_columns: Array) -> tuple[Array, Array]:
        """The numbers with each 0 replaced by the survivors of the year before, and those survivors."""

        def step(inflow: Array, row: tuple[Array, Array, Array]) -> tuple[Array, tuple[Array, Array]]:
            counted, surviving, columns = row
            filled = jnp.where(counted > 0, counted, inflow)
            return advance(filled * surviving, self.plus_ages(columns)), (filled, inflow)

        _, by_year = lax.scan(step, jnp.zeros(self.ages), (N, survival, plus_columns))
        return by_year

    def expected_survivors(self, catch: Array, M: Array, F_last: Array, plus_columns: Array) -> Array:
        """Rough survivors by year and age, from each cohort's earlier catches and the last year's F."""
        F = jnp.where(catch > 0, jnp.where(F_last > 0, F_last, 1.0)[None], 0.0)
        N, inflow = self.fill_forward(self.numbers_from_catch(catch, F, M), jnp.exp(-F - M), plus_columns)
        return jnp.where(inflow > 0, inflow, N) * jnp.exp(-F - M)

    def solve_without_plus_group(self, year: _Year, N_next: Array, F_later: Array) -> tuple[Array, Array, Array]:
        """By age: F, the survivors, and whether the next year gives those survivors."""
        known = N_next[1:] > 0
        survivors = jnp.where(known, N_next[1:], 1.0)
        solved = fishing_rate((year.catch[:-1] / survivors)[:, None], year.M[:-1, None], self.exact.solved)
        F = jnp.where(known, solved, F_later[:-1])

        near_oldest = jnp.arange(self.ages - 1) >= self.ages - 1 - _AGES_BEHIND_OLDEST
        averaged = near_oldest & (year.catch[:-1] > 0)
        mean_F = jnp.where(jnp.any(averaged), jnp.sum(F * averaged) / jnp.maximum(jnp.sum(averaged), 1), F_later[-1])
        F_oldest = jnp.where(jnp.isnan(year.F_oldest), mean_F, year.F_oldest)
        return jnp.append(F, F_oldest), jnp.append(survivors, 1.0), jnp.append(known, False)

    def year_back(self, later: Array, year: _Year) -> tuple[Array, tuple[Array, Array]]:
        """One step of the backward scan. `later` stacks next year's N and each age's nearest later F above 0."""
        N_next, F_later = later
        plus = self.plus_ages(year.plus_columns)
        if plus is None:
            F, survivors, known = self.solve_without_plus_group(year, N_next, F_later)
        else:
            F, survivors, known = count_back(
                N_next,
                year.catch,
                year.M,
                year.expected_survivors,
                plus,
                constant=self.plus_is_last,
                exact=self.exact.solved,
            )
            F = jnp.where(known, F, F_later)
        N = jnp.where(known, survivors * jnp.exp(F + year.M), self.numbers_from_catch(year.catch, F, year.M))
        return jnp.stack([N, jnp.where(F > 0, F, F_later)]), (N, F)


@partial(jax.jit, static_argnames=("plus_group", "equation", "zero_catches", "zero_in_last_year"))
def age_vpa(
    catch: Float[Array, "year age"],
    M: Float[ArrayLike, "#year #age"],
    F_terminal: Float[ArrayLike, ""],
    *,
    selectivity: Float[ArrayLike, "#age"] = 1.0,
    F_oldest: Float[ArrayLike, "#year"] = jnp.nan,
    plus_group: bool = False,
    plus_column: Int[ArrayLike, "year"] | None = None,
    equation: Equation = "baranov",
    zero_catches: bool = True,
    zero_in_last_year: bool = True,
) -> Stock:
    """Virtual population analysis of catch at age over several years, as in Pope (1972) and Lett (1977).

        C = N F (1 - exp(-Z)) / Z,  where Z = F + M
        N[year + 1, age + 1] = N[year, age] exp(-Z)

    F is assumed in the last year, and each cohort is counted back from there. In earlier years a plus group shares
    its F with the age below, and the two are counted back together from the next year's plus group. Without a plus
    group, F is also assumed at the oldest age.

    If a cohort's last catches are zero, its numbers come from its last positive catch, with the F of that age in the
    nearest later year that has one. It then falls by M alone. A cohort that is never caught has N = 0.

    Args:
        catch: C, in numbers by year and age.
        M: Natural mortality per year: one value, by age, or by year and age.
        F_terminal: F in the last year, at a selectivity of 1.
        selectivity: By age, the last year's F divided by `F_terminal`.
        F_oldest: By year, F at the oldest age if there is no plus group. Where it is NaN, the mean F of the three
            ages below the oldest is used.
        plus_group: Whether the oldest age includes all older animals.
        plus_column: By year, the column of the plus group, if it is not always the last. The columns beyond it must
            have no catch. They get N = 0 and the F of the plus group. Ages whose survivors the next year does not
            separate are counted back together.
        equation: "baranov" is exact. "pope" counts back by Pope's approximation, and "pope-throughout" uses that
            approximation where F is assumed too.
        zero_catches: Whether a catch may be zero among the ages that are counted back together, as in a closed
            year. Those ages then divide their survivors according to their earlier catches and the last year's F.
            False omits this rule and compiles faster, but is right only if no catch is zero.
        zero_in_last_year: Whether a catch of the last year may be zero. If this and `zero_catches` are both False,
            and the plus group is always the last column, the same result is found faster.

    Returns:
        A `Stock` of `N` and `F` by year and age, and the `survivors` of the last year by age.

    Example:
        With no natural mortality, a cohort is the sum of its later catches and its survivors. An F of ln 2 takes
        half of the stock.

        >>> import numpy as np
        >>> from squidjax.dynamics import age_vpa
        >>> catch = np.array([[30.0, 20.0], [40.0, 10.0]])
        >>> stock = age_vpa(catch, M=0.0, F_terminal=np.log(2), F_oldest=np.log(2))
        >>> np.asarray(stock.N).round(1).tolist()
        [[50.0, 40.0], [80.0, 20.0]]
    """
    if plus_column is not None and not plus_group:
        raise ValueError("plus_column needs plus_group=True")
    catch = floats(catch)
    years, ages = catch.shape
    M = floats(M, catch.shape)
    rules = _AgeRules(ages, plus_group, plus_is_last=plus_column is None, exact=_exactness(equation))
    last_column = jnp.full(years, ages - 1) if plus_column is None else jnp.asarray(plus_column)
    plus_columns = jnp.stack([last_column, jnp.append(last_column[1:], last_column[-1])], axis=1)

    F_last = floats(selectivity, (ages,)) * F_terminal
    N_last = rules.numbers_from_catch(catch[-1], F_last, M[-1])
    if plus_group and rules.plus_is_last and ages > 1 and not (zero_catches or zero_in_last_year):
        N, F = count_back_by_age(catch[:-1], M[:-1], N_last, rules.exact.solved)
        return Stock(jnp.vstack([N, N_last]), jnp.vstack([F, F_last]), N_last * jnp.exp(-F_last - M[-1]))

    expected = None
    if plus_group and zero_catches:
        expected = rules.expected_survivors(catch, M, F_last, plus_columns)[:-1]
    earlier_years = _Year(
        catch=catch[:-1],
        M=M[:-1],
        F_oldest=floats(F_oldest, (years,))[:-1],
        expected_survivors=expected,
        plus_columns=plus_columns[:-1],
    )
    _, by_year = lax.scan(rules.year_back, jnp.stack([N_last, F_last]), earlier_years, reverse=True)
    N, F = by_year
    N = jnp.vstack([N, N_last])
    F = jnp.vstack([F, F_last])

    # An F that was assumed does not apply where nothing was caught. One that was solved as 0 keeps its gradient.
    F = jnp.where((catch > 0) | (F == 0), F, 0.0)
    survival = jnp.exp(-F - M)
    N, _ = rules.fill_forward(N, survival, plus_columns)
    if plus_column is not None:
        beyond_plus = jnp.arange(ages)[None] - last_column[:, None]
        F_plus = jnp.sum(F * (beyond_plus == 0), axis=1, keepdims=True)
        F = jnp.where(beyond_plus > 0, F_plus, F)
    return Stock(N, F, N[-1] * survival[-1])
