"""What the choices tell about the parameters: their part of the Hamiltonian sampler's metric."""

import numpy as np

from bundledemand.core.arrays import Floats
from bundledemand.probit.choices import ChoiceLikelihood, stacked_by_good
from bundledemand.probit.prices import factor_pairs

# An array of terms × choices is built for so many choices at a time.
CHOICES_AT_ONCE = 2**14


class ChoiceInformation:
    """Σ h (∇μ − ∇m)(∇μ − ∇m)′ for fixed curvatures h, kept in the parts that depend on neither factors nor loadings.

    As m is the mean of the μ with weights h, that is Σ h ∇μ ∇μ′ less the square of (Σ h ∇μ) / √(Σ h). The second is
    the part that all bundles share, and that m takes up.

    Attributes:
        weights: Bundles × choices: the weights of the mean that m follows.
        corner: The information among the utilities' coefficients.
    """

    def __init__(self, choices: ChoiceLikelihood, curvature: np.ndarray) -> None:
        total = np.maximum(curvature.sum(axis=0), np.float32(1))
        shared = choices.design.links.T.astype(np.float32) @ curvature / np.sqrt(total)
        self.weights = curvature / total
        self.corner = _among_coefficients(choices, curvature, shared)
        self._cross, self._blocks = _with_errors(choices, curvature, shared)

    def given_loadings(self, loadings: Floats) -> tuple[np.ndarray, np.ndarray]:
        """The `cross` and `blocks` of an arrow whose local parameters are each household's factors."""
        single = loadings.astype(np.float32)
        factors = loadings.shape[2]
        count, _, _, households = self._cross.shape
        cross = stacked_by_good(single).T @ self._cross.reshape(count, -1, households)
        pairs = np.einsum("tgk,thl->klght", single, single).reshape(factors**2, -1)
        blocks = pairs @ self._blocks.reshape(-1, households)
        return cross, blocks.reshape(factors, factors, households)

    def given_factors(self, factors: Floats) -> tuple[Floats, Floats]:
        """The same where they are each period's loadings, as (goods × factors) × periods."""
        single = factors.astype(np.float32)
        count, goods, periods, households = self._cross.shape
        size = goods * len(factors)
        with_factors = self._cross.reshape(-1, households) @ single.T
        cross = with_factors.reshape(count, goods, periods, -1).swapaxes(2, 3).astype(float, "C")
        with_pairs = self._blocks.reshape(-1, households) @ factor_pairs(single).T
        blocks = with_pairs.reshape(goods, goods, periods, len(factors), -1).transpose(0, 3, 1, 4, 2).astype(float, "C")
        return cross.reshape(count, size, periods), blocks.reshape(size, size, periods)


def _among_coefficients(choices: ChoiceLikelihood, curvature: np.ndarray, shared: np.ndarray) -> Floats:
    """The information among the utilities' coefficients. `shared` is indices × choices."""
    design = choices.design
    target = design.layout.target
    rows = choices.single_rows[: -choices.goods]
    of_terms = np.zeros((len(target), len(target)))
    for link, weights in zip(design.links, curvature, strict=True):
        terms = np.flatnonzero(link[target])
        used = choices.term_row[terms]
        products = (rows * weights).astype(float) @ rows.T.astype(float)
        of_terms[np.ix_(terms, terms)] += products[np.ix_(used, used)]
    for start in range(0, choices.choice.size, CHOICES_AT_ONCE):
        part = slice(start, start + CHOICES_AT_ONCE)
        along = (shared[target, part] * rows[choices.term_row, part]).astype(float)
        of_terms -= along @ along.T
    owns = np.eye(design.utility_count)[choices.term_coefficient]
    return owns.T @ of_terms @ owns


def _with_errors(choices: ChoiceLikelihood, curvature: np.ndarray, shared: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The information between each coefficient and the errors ν, and between each good's error and them.

    The errors are goods × periods × households, and periods that have the same loadings are summed.
    """
    design = choices.design
    goods = choices.goods
    periods = design.loading_periods

    def pooled(values: np.ndarray) -> np.ndarray:
        return values.reshape(goods, periods, -1, choices.households).sum(axis=2)

    cross = np.zeros((design.utility_count, goods, periods, choices.households), dtype=np.float32)
    blocks = np.zeros((goods, goods, periods, choices.households), dtype=np.float32)
    for index in range(design.indices):
        has_both = (design.holds * design.links[:, [index]]).T.astype(np.float32)
        with_goods = has_both @ curvature - shared[:goods] * shared[index]
        for term in np.flatnonzero(design.layout.target == index):
            cross[choices.term_coefficient[term]] += pooled(with_goods * choices.single_rows[choices.term_row[term]])
        if index < goods:
            blocks[index] = pooled(with_goods)
    return cross, blocks
