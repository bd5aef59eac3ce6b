"""The joint energy of a mixed model with its gradient and Hessian, from sparse matrices and with no compiled code.

Its coordinates are all the parameters: a coefficient as it is, and a scale as its log. The default priors are normal
in those coordinates, and this module allows no others.
"""

from typing import NamedTuple

import numpy as np

from squidjax.inference.mixed.predictor import BERNOULLI, DERIVATIVES, Derivatives, Predictor
from squidjax.inference.model import Model, Parameter
from squidjax.inference.scales import POSITIVE, REAL


def _has_normal_prior(model: Model, parameter: Parameter) -> bool:
    if parameter.prior is None:
        return parameter.kernel_prior is not None
    return (parameter.prior.family, model.limits(parameter)) in (("normal", REAL), ("lognormal", POSITIVE))


def is_mixed_model(model: Model) -> bool:
    """Whether the model has declared its linear predictors, and its priors are of a kind that this module allows."""
    return bool(model.estimation.predictors) and all(_has_normal_prior(model, p) for p in model.free)


def effects_and_spreads(model: Model) -> tuple[np.ndarray, np.ndarray]:
    """The positions of the random effects whose SD is a parameter, and for each of them the position of that SD."""
    spread_of = {p.name: p.kernel_prior.depends_on[0] for p in model.free if p.kernel_prior}
    return model.positions(spread_of), model.positions(spread_of.values())


class Part:
    """The observations of one predictor that count, and the positions of its parameters."""

    def __init__(self, model: Model, predictor: Predictor) -> None:
        swap = model.swaps.get(predictor.evidence, {})
        mask = swap.get("mask", predictor.mask)
        response = swap.get("value", predictor.response)[mask]
        self.family = predictor.family
        self.design = predictor.design.only(mask)
        self.positions = model.positions(predictor.coefficients)
        self.scale = model.positions([predictor.scale] if predictor.scale else [])
        self._offset = predictor.offset
        self._response = response.astype(float) if self.family == BERNOULLI else np.log(response)
        self._unweighted: np.ndarray | None = None

    def derivatives(self, point: np.ndarray) -> Derivatives:
        linear = self._offset + self.design.times(point[self.positions])
        return DERIVATIVES[self.family](linear, self._response, float(point[self.scale].sum()))

    def information(self, derivatives: Derivatives) -> np.ndarray:
        """The Hessian of minus the log likelihood to the coefficients."""
        if derivatives.third is not None:
            return self.design.cross_products(derivatives.second, len(self.positions))
        if self._unweighted is None:
            self._unweighted = self.design.cross_products(1.0, len(self.positions))
        return derivatives.second * self._unweighted


class Expansion(NamedTuple):
    """The energy about a point.

    Attributes:
        point: All the parameters.
        energy: Minus the joint log density, without its constants.
        gradient: To all the parameters.
        hessian: Likewise, but without the entries between two scales, which nothing needs.
        by_part: The derivatives of each part's likelihood, and its information matrix.
    """

    point: np.ndarray
    energy: float
    gradient: np.ndarray
    hessian: np.ndarray
    by_part: list[tuple[Derivatives, np.ndarray]]


class Joint:
    """The joint energy of a model for which `is_mixed_model` holds.

    Attributes:
        parts: One for each predictor.
        is_scale: By parameter, whether its coordinate is its log.
        start: The start values and the fixed ones.
        effects: The positions of the random effects whose SD is a parameter. Their mean is 0.
        spreads: The position of that SD, for each of them.
    """

    def __init__(self, model: Model, *, priors: bool) -> None:
        self.parts = [Part(model, predictor) for predictor in model.estimation.predictors]
        self.is_scale = np.array([model.limits(p) == POSITIVE for p in model.parameters])
        self.start = np.array([model.start(p) for p in model.parameters])
        self.start[self.is_scale] = np.log(self.start[self.is_scale])
        self.effects, self.spreads = effects_and_spreads(model)
        self._prior_mean = np.zeros(len(self.start))
        self._prior_precision = np.zeros(len(self.start))
        for at, p in enumerate(model.parameters):
            if p.prior and p.fixed is None and (priors or p.integrated):
                self._prior_mean[at] = np.log(p.prior.a) if self.is_scale[at] else p.prior.a
                self._prior_precision[at] = p.prior.b**-2

    def _priors(self, point: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        precision = self._prior_precision.copy()
        precision[self.effects] = np.exp(-2 * point[self.spreads])
        deviation = point - self._prior_mean
        gradient = precision * deviation
        energy = gradient @ deviation / 2 + point[self.spreads].sum()
        hessian = np.diag(precision)
        hessian[self.effects, self.spreads] = hessian[self.spreads, self.effects] = -2 * gradient[self.effects]
        gradient += np.bincount(self.spreads, 1 - (gradient * deviation)[self.effects], len(point))
        return energy, gradient, hessian

    @np.errstate(over="ignore", invalid="ignore")
    def about(self, point: np.ndarray) -> Expansion:
        """The energy is infinite where it cannot be computed."""
        energy, gradient, hessian = self._priors(point)
        by_part = []
        for part in self.parts:
            derivatives = part.derivatives(point)
            information = part.information(derivatives)
            slopes = part.design.transposed_times(derivatives.first, len(part.positions))
            energy += derivatives.value
            gradient[part.positions] += slopes
            gradient[part.scale] += derivatives.to_log_scale
            hessian[np.ix_(part.positions, part.positions)] += information
            hessian[np.ix_(part.positions, part.scale)] -= 2 * slopes[:, None]
            hessian[np.ix_(part.scale, part.positions)] -= 2 * slopes
            by_part.append((derivatives, information))
        is_finite = np.isfinite(energy) and np.isfinite(hessian).all()
        return Expansion(point, energy if is_finite else np.inf, gradient, hessian, by_part)

    def log_determinant_gradient(self, expansion: Expansion, inverse: np.ndarray) -> np.ndarray:
        """The gradient of log det(H) / 2. `inverse` holds H^-1, and zeros for the parameters that H does not cover."""
        point = expansion.point
        traces = inverse[self.effects, self.effects] * np.exp(-2 * point[self.spreads])
        gradient = -np.bincount(self.spreads, traces, len(point)).astype(float)
        for part, (derivatives, information) in zip(self.parts, expansion.by_part, strict=True):
            own_inverse = inverse[np.ix_(part.positions, part.positions)]
            gradient[part.scale] -= np.sum(own_inverse * information)
            if derivatives.third is not None:
                by_row = derivatives.third * part.design.quadratic_forms(own_inverse) / 2
                gradient[part.positions] += part.design.transposed_times(by_row, len(part.positions))
        return gradient
