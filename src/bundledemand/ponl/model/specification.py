"""The choices that define one fit. Each field but `nesting` is also a setting of the workflow, of the same name."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Annotated, Literal

from annotated_types import Ge, Gt, Le

from bundledemand.core.errors import InputError
from bundledemand.core.fields import Count, Positive, require_types

Nesting = Literal["common", "by_group", "by_group_producer", "by_product"]
FixedEffect = Literal["product_group", "store", "period"]
Cluster = Literal["market", "store", "period", "product_period", "none"]
CategoryNest = Literal["none", "estimated"] | Annotated[float, Gt(0), Le(1)]


@dataclass(frozen=True)
class Specification:
    """What to estimate of the PONL, and how.

    Args:
        nesting: Which nests share a λ. The first three choices are the columns of Table 3.
        producer_classes: Producers that share a λ under `by_group_producer`, such as `{"Large": ["North", "South"]}`.
            A producer that is not listed has its own.
        characteristics: Columns of `prices`, `shelf` or `lines` that enter equation 5 as x.
        characteristic_instruments: Further instruments from those (section 3.3): `rivals`, their sums over the other
            products; and `bundles`, their mean over the bundles of the product's nest.
        fixed_effects: The fixed effects of equation 23.
        never_alone: The treatment of products that a market and group never buys as a single unit (Appendix G).
        allocation: The weights ω, as shares of a bundle's units or equal among its products.
        weight_matrix: Two-stage least squares, or the identity matrix of equation 22 as printed.
        cluster: The level at which errors are clustered; `none` gives heteroskedasticity-robust errors.
        method: Newton's method, or the paper's iteration (section 4.2). Both reach the same point.
        tolerance: The change below which estimation has converged.
        max_iterations: The iterations after which estimation gives up and says so.
        random_coefficient: A normal random coefficient for C2SLS, with a variance for each group.
        integration: How it is integrated: by Gauss-Hermite quadrature, or by Appendix E's expansion.
        quadrature_nodes: The number of Gauss-Hermite nodes.
        category_nest: Our extension, a nest above those of the products: `none` as in the paper, `estimated`, or its
            parameter μ, in (0, 1]. The lower μ is, the more often a shopper who leaves a brand buys another.
        season_periods: The periods in a season, within which μ is estimated. By default a quarter of them, at most 13.

    Example:
        >>> Specification("by_group", characteristics=["display"], cluster="store").fixed_effects
        ('product_group', 'store', 'period')
    """

    nesting: Nesting = "common"
    _: KW_ONLY
    producer_classes: Mapping[str, Sequence[str]] = field(default_factory=dict)
    characteristics: Sequence[str] = ()
    characteristic_instruments: Sequence[Literal["rivals", "bundles"]] = ()
    fixed_effects: Sequence[FixedEffect] = ("product_group", "store", "period")
    never_alone: Literal["split", "drop", "exact"] = "split"
    allocation: Literal["units", "equal"] = "units"
    weight_matrix: Literal["2sls", "identity"] = "2sls"
    cluster: Cluster = "market"
    method: Literal["newton", "paper"] = "newton"
    tolerance: Positive = 1e-10
    max_iterations: Count = 1000
    random_coefficient: Literal["none", "price", "size"] = "none"
    integration: Literal["quadrature", "second_order"] = "quadrature"
    quadrature_nodes: Annotated[int, Ge(2), Le(150)] = 21
    category_nest: CategoryNest = "none"
    season_periods: Annotated[int, Ge(2)] | None = None

    def __post_init__(self) -> None:
        for name in ("characteristics", "characteristic_instruments", "fixed_effects"):
            value = getattr(self, name)
            if isinstance(value, str):
                object.__setattr__(self, name, (value,))
            elif isinstance(value, Iterable) and not isinstance(value, Mapping):
                object.__setattr__(self, name, tuple(value))
        require_types(self)
        if self.characteristic_instruments and not self.characteristics:
            raise InputError("Specification: characteristic_instruments are made from characteristics. Name some.")

        classes = {name: tuple(members) for name, members in self.producer_classes.items()}
        object.__setattr__(self, "producer_classes", classes)
        members = [producer for producers in classes.values() for producer in producers]
        if len(members) != len(set(members)):
            raise InputError("Specification: a producer stands in two producer_classes.")
