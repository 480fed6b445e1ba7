"""The choices that define one fit."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from bundledemand.errors import Problems, suggestion
from bundledemand.fields import require_types

OPTIONS = {
    "nesting": ("common", "by_group", "by_group_producer", "by_product"),
    "never_alone": ("split", "drop", "exact"),
    "allocation": ("units", "equal"),
    "weight_matrix": ("2sls", "identity"),
    "cluster": ("market", "store", "period", "product_period", "none"),
    "method": ("newton", "paper"),
    "random_coefficient": ("none", "price", "size"),
    "integration": ("quadrature", "second_order"),
}
FIXED_EFFECTS = ("product_group", "store", "period")


@dataclass(frozen=True)
class Specification:
    """What to estimate, and how.

    nesting: which nests share a λ. The first three options are the columns of Table 3.
    producer_classes: producers that share a λ under `by_group_producer`, such as
        `{"Large": ["North", "South"]}`. A producer that is not listed has its own.
    characteristics: the columns of `prices` that enter equation 5 as x.
    fixed_effects: any of `product_group`, `store` and `period`.
    never_alone: how to treat products that a market and group never buys as a single unit (Appendix G).
    allocation: ω as the product's share of the bundle's `units`, or `equal` among its products.
    weight_matrix: `2sls` for (Z'Z)⁻¹, or `identity` as equation 22 is printed.
    cluster: `market`, `store`, `period` or `product_period`; `none` gives heteroskedasticity-robust errors.
    method: `newton`, or the `paper`'s iteration (section 4.2). Both solve the same equations.
    tolerance, max_iterations: when the method stops.
    random_coefficient: a normal coefficient on `price` or on bundle `size`, with a variance for each group.
    integration: `quadrature` with `quadrature_nodes` Gauss-Hermite nodes, or Appendix E's `second_order` expansion.
    """

    nesting: str = "common"
    producer_classes: Mapping[str, Sequence[str]] = field(default_factory=dict, kw_only=True)
    characteristics: Sequence[str] = field(default=(), kw_only=True)
    fixed_effects: Sequence[str] = field(default=FIXED_EFFECTS, kw_only=True)
    never_alone: str = field(default="split", kw_only=True)
    allocation: str = field(default="units", kw_only=True)
    weight_matrix: str = field(default="2sls", kw_only=True)
    cluster: str = field(default="market", kw_only=True)
    method: str = field(default="newton", kw_only=True)
    tolerance: float = field(default=1e-10, kw_only=True)
    max_iterations: int = field(default=1000, kw_only=True)
    random_coefficient: str = field(default="none", kw_only=True)
    integration: str = field(default="quadrature", kw_only=True)
    quadrature_nodes: int = field(default=21, kw_only=True)

    def __post_init__(self) -> None:
        for name in ("characteristics", "fixed_effects"):
            if isinstance(value := getattr(self, name), Iterable) and not isinstance(value, Mapping):
                object.__setattr__(self, name, (value,) if isinstance(value, str) else tuple(value))
        require_types(self)
        classes = {name: tuple(members) for name, members in self.producer_classes.items()}
        object.__setattr__(self, "producer_classes", classes)

        problems = Problems()
        given = [(name, getattr(self, name), known) for name, known in OPTIONS.items()]
        for name, value, known in given + [("fixed_effects", name, FIXED_EFFECTS) for name in self.fixed_effects]:
            if value not in known:
                problems.add(f"Specification: {name} cannot be '{value}'. {suggestion(str(value), known)}")
        members = [producer for producers in classes.values() for producer in producers]
        if len(members) != len(set(members)):
            problems.add("Specification: a producer stands in two producer_classes.")
        if not self.tolerance > 0 or self.max_iterations < 1:
            problems.add("Specification: tolerance and max_iterations must be positive.")
        if not 2 <= self.quadrature_nodes <= 150:
            problems.add("Specification: quadrature_nodes must be from 2 to 150.")
        problems.raise_if_any()
