"""An estimate of Wang's model."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from bundledemand.complements.demand import ComplementsDemand
from bundledemand.complements.elasticities import elasticities, tell_blanks
from bundledemand.complements.fit_notices import notices_of_fit, notices_of_model, why_no_test
from bundledemand.complements.intervals import NormalApproximation
from bundledemand.complements.micro import MicroMoments, chosen_rows, predictable_rows
from bundledemand.complements.model import ComplementsModel
from bundledemand.complements.search import spreads_of
from bundledemand.complements.specification import ComplementsSpecification
from bundledemand.complements.terms import column_of, plain_characteristics
from bundledemand.core import display, notices
from bundledemand.core.characteristics import characteristic_column
from bundledemand.core.errors import InputError, suggestion
from bundledemand.core.notices import Notice
from bundledemand.core.whole_files import PathLike, read_record, write_record
from bundledemand.econometrics.diagnostics import ChiSquared
from bundledemand.econometrics.wald import wald_test
from bundledemand.markets.shares import MOMENT, ProductShares

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# What a stored specification means by leaving these fields out: plain draws, and no micro moments.
UNSTATED_FIELDS: dict[str, Any] = {"balanced": False, "joint": []}


class ComplementsFit:
    """An estimate of Wang's model. It is made by `fit_complements`, or by `read`.

    Its parameters are `alpha`, which is minus the mean coefficient on price; `alpha[category]`, where categories have
    their own; `beta[term]` for each characteristic; and `sigma[name]`, `pi[name]` and `gamma[name]`, with the names
    that the specification gives. The sign of a σ means nothing. With `correlated` coefficients, the σ are the diagonal
    of their covariance's Cholesky factor, and `cholesky[second, first]` are the elements below it.

    Args:
        model: The shares and the specification.
        parameters: The estimates, by name.
        covariance: Their covariance, in the same order.
        diagnostics: What the search and the tests found.

    Attributes:
        parameters: The estimates, by name.
        covariance: Their covariance. For a parameter at an edge it is that of σ² or of exp(−|γ|).
        diagnostics: A dictionary. It has `converged`; `first_stage_f`; `j_statistic`, `j_degrees` and `j_p_value`;
            `objectives`, the result of each search in the first step; `at_edge`, each σ at zero and γ at infinity;
            and `held`, which adds the fixed parameters to those.

    Example:
        Cereal and milk in 200 markets, with α = 2 and a synergy of 1. Prices are unrelated to the shocks here, so
        costs are good instruments.

        >>> from bundledemand import ProductShares, fit_complements
        >>> rng = np.random.default_rng(0)
        >>> cost = rng.uniform(1, 2, (200, 2))
        >>> price = cost + rng.uniform(0, 0.5, cost.shape)
        >>> alone = np.exp(3 - 2 * price + rng.normal(0, 0.02, cost.shape))
        >>> both = np.exp(1) * alone.prod(axis=1, keepdims=True)
        >>> share = (alone + both) / (1 + alone.sum(axis=1, keepdims=True) + both)
        >>> goods = pd.DataFrame({"product": ["oats", "whole"], "category": ["cereal", "milk"], "producer": ["A", "B"]})
        >>> rows = pd.DataFrame({"market": range(200)}).merge(goods, how="cross")
        >>> rows = rows.assign(share=share.ravel(), price=price.ravel())
        >>> rows = rows.assign(instrument_own=cost.ravel(), instrument_other=cost[:, ::-1].ravel())
        >>> fit = fit_complements(ProductShares(rows))
        >>> fit.parameters.round(1).to_dict()
        {'alpha': 2.0, 'gamma[common]': 1.0}

        Dearer milk lowers the demand for cereal:

        >>> fit.elasticities().set_index(["collection", "price_of"])["elasticity"].round(1)["oats"].to_dict()
        {'oats': -2.0, 'whole': -0.4}
    """

    def __init__(
        self, model: ComplementsModel, parameters: pd.Series, covariance: np.ndarray, diagnostics: dict[str, Any]
    ) -> None:
        self.model = model
        self.parameters = parameters.rename("estimate").rename_axis("parameter")
        self.covariance = pd.DataFrame(covariance, self.parameters.index, self.parameters.index)
        self.diagnostics = diagnostics

    @property
    def specification(self) -> ComplementsSpecification:
        """What was estimated."""
        return self.model.specification

    @property
    def estimates(self) -> pd.DataFrame:
        """The `estimate` and `std_error` of each parameter. One that is fixed or at an edge has no error."""
        errors = pd.Series(np.sqrt(np.diag(self.covariance)), self.parameters.index)
        held = errors.index.isin(self.diagnostics["held"])
        return self.parameters.to_frame().assign(std_error=errors.mask(held))

    @property
    def smooth(self) -> NormalApproximation:
        """The estimates in the terms in which they are normal even at an edge. Intervals and bootstraps use it."""
        spreads = pd.Series(spreads_of(self.model), self.model.names).reindex(self.parameters.index, fill_value=1)
        return NormalApproximation(
            self.parameters,
            self.covariance,
            sigmas=self.model.layout.blocks["sigma"].names,
            at_edge=self.diagnostics.get("at_edge", []),
            spreads=spreads.to_numpy(),
        )

    @property
    def intervals(self) -> pd.DataFrame:
        """The `lower` and `upper` end of each 95% interval. At an edge, one end is zero or infinite."""
        return pd.DataFrame(self.smooth.intervals().T, self.parameters.index, ["lower", "upper"])

    @property
    def taste_covariance(self) -> pd.DataFrame:
        """The covariance of the random coefficients among households of the same demographics, by their names."""
        return self.model.taste_covariance(self.parameters[self.model.names].to_numpy())

    @property
    def warnings(self) -> list[Notice]:
        """What to know before relying on the fit: its own notices, and then those of its shares."""
        own = notices_of_fit(self.diagnostics, self.parameters[self.model.alphas], self.specification.fixed)
        of_model = notices_of_model(self.model, self.diagnostics.get("micro_moments", 0))
        return notices.distinct(own, of_model, self.model.data.warnings)

    def joint(self) -> pd.DataFrame:
        """Compare the table `joint` with what the model predicts.

        Returns:
            A row for each moment that the model can predict, with its `households`, its `observed` and `predicted`
            rate, and whether the model was `fitted` to it.
        """
        model = self.model
        rows = predictable_rows(model)
        if rows is None:
            return pd.DataFrame(columns=[*MOMENT, "households", "observed", "predicted", "fitted"])
        micro = MicroMoments(model, rows)
        used = chosen_rows(model)
        is_used = rows.index.isin([] if used is None else used.index)
        theta = self.parameters[model.names].to_numpy()
        delta, _ = model.invert(theta)
        return micro.table(model, theta, delta).assign(fitted=micro.totals(is_used) > 0)

    def demand(self, parameters: Mapping[str, float] | None = None) -> ComplementsDemand:
        """Invert the shares, to get demand as a function of prices.

        Args:
            parameters: Values, by name, that replace those estimates.

        Returns:
            A demand that `ComplementsCounterfactuals` takes in place of a fit.
        """
        given = {} if parameters is None else dict(parameters)
        unknown = given.keys() - set(self.parameters.index)
        if unknown:
            name = min(unknown)
            raise InputError(f"The fit has no parameter '{name}'. {suggestion(name, self.parameters.index)}")
        return demand_at(self.model, pd.Series(self.parameters.to_dict() | given))

    def elasticities(self, by: str = "product") -> pd.DataFrame:
        """Price elasticities among collections of products, as means over markets (footnote 48).

        Args:
            by: The column of the shares whose levels make the collections within each category, such as `product`,
                `producer` or a characteristic.

        Returns:
            A row for each two collections: the `elasticity` of the share of `collection` in `category`, as all prices
            of `price_of` in `price_category` rise.
        """
        labels = column_of(self.model.data, by).astype("str")
        table = elasticities(self.demand(), {by: labels})
        tell_blanks(table)
        return table.drop(columns="by")

    def wald(self, restrictions: str | Sequence[str]) -> ChiSquared:
        """Wald's test of restrictions on the parameters, with the fit's covariance.

        Args:
            restrictions: An equation in the parameters' names, or several to test jointly. They may hold numbers,
                brackets and `+ - * / **`; a nonlinear one is tested by the delta method.

        Returns:
            The `statistic`, its `degrees` of freedom and its `p_value`.
        """
        has_error = self.estimates["std_error"].notna().to_numpy()
        covariance = self.covariance * np.outer(has_error, has_error)
        return wald_test(restrictions, self.parameters, covariance)

    def plot(self, axes: "Axes | None" = None) -> "Axes":
        """Draw each estimate on its 95% interval. A σ is drawn by its size, and an endless interval runs to the edge.

        Args:
            axes: The matplotlib axes to draw on; by default those of a new figure.

        Returns:
            The axes.
        """
        is_sigma = self.parameters.index.isin(self.model.layout.blocks["sigma"].names)
        table = self.intervals.assign(estimate=self.parameters.mask(is_sigma, self.parameters.abs()))
        numbers = table.to_numpy()
        finite = np.append(numbers[np.isfinite(numbers)], 0)
        margin = 0.05 * np.ptp(finite)
        left = finite.min() - margin
        right = finite.max() + margin
        table = table.clip(left, right)
        axes = display.interval_plot(
            table["estimate"],
            table["lower"],
            table["upper"],
            title="Bundle demand from product shares",
            label="Estimate and 95% interval",
            axes=axes,
        )
        axes.set_xlim(left, right)
        return axes

    def _heading(self) -> list[str]:
        report = self.diagnostics
        test = f"J = {report['j_statistic']:.2f} on {report['j_degrees']} d.f., p = {report['j_p_value']:.3f}"
        if reason := why_no_test(report):
            test = f"No J: {reason}"
        lines = [
            f"Bundle demand from product shares, by GMM in {self.specification.steps} step(s)",
            f"{'Converged' if report['converged'] else 'NOT CONVERGED'} after {report['evaluations']} evaluations",
            f"{report['observations']:,} observations, {report['instruments']} instruments",
            f"Objective {report['objective']:.6g}",
            test,
        ]
        if self.specification.fixed:
            lines.append(f"Fixed, and so without a standard error: {', '.join(self.specification.fixed)}")
        return lines

    def __repr__(self) -> str:
        warnings = [f"WARNING: {warning}" for warning in self.warnings]
        table = self.estimates.rename_axis(None).to_string(float_format="{:.4f}".format, na_rep="")
        return "\n".join([*self._heading(), *warnings, "", table])

    def _repr_html_(self) -> str:
        return display.as_html(". ".join(self._heading()), self.estimates.join(self.intervals), self.warnings)

    def write(self, path: PathLike) -> None:
        """Store the fit as JSON. The shares are not stored with it.

        Args:
            path: The file to write.
        """
        record = {
            "model": "complements",
            "specification": asdict(self.specification),
            "shares": self.model.data.fingerprint(),
            "parameters": self.parameters.to_dict(),
            "covariance": self.covariance.to_numpy().tolist(),
            "diagnostics": self.diagnostics,
            # Among the diagnostics they are text alone.
            "traps": [notices.restored(trap).stored() for trap in self.diagnostics.get("traps", [])],
        }
        write_record(record, path)

    @classmethod
    def read(cls, path: PathLike, shares: ProductShares) -> Self:
        """Open a stored fit.

        Args:
            path: A file made by `write`.
            shares: The shares that it was estimated on. Others are refused.

        Returns:
            The fit.
        """
        record = read_record(path)
        if record.get("model") != "complements" or record["shares"] != shares.fingerprint():
            raise InputError(f"{path}: not a fit of Wang's model to these shares.")
        specification = ComplementsSpecification(**UNSTATED_FIELDS | record["specification"])
        diagnostics = record["diagnostics"]
        if record.get("traps"):
            diagnostics["traps"] = [notices.restored(trap) for trap in record["traps"]]
        model = ComplementsModel(shares, specification)
        return cls(model, pd.Series(record["parameters"]), np.array(record["covariance"]), diagnostics)


def demand_at(model: ComplementsModel, parameters: pd.Series, start: np.ndarray | None = None) -> ComplementsDemand:
    """Demand with the shares inverted at `parameters`, from the mean utilities `start` if there are any."""
    alphas = parameters[model.alphas]
    for name, value in alphas.items():
        if not value > 0:
            raise InputError(f"Demand does not fall with price: {name} = {value:.3f}, where it must be positive.")
    theta = parameters[model.names].to_numpy()
    delta, solved = model.invert(theta, start)
    if not solved.all():
        market = model.data.market_names[solved.argmin()]
        raise InputError(f"No utilities give the shares of market {market} at these parameters.")
    excess = None
    if len(alphas) > 1:
        differences = (alphas - alphas["alpha"]).to_numpy()
        excess = model.padded(differences[model.alpha_of_row])
    shares = model.data.shares
    terms = plain_characteristics(model.data, model.specification)
    characteristics = {characteristic_column(column): shares[column] for column in terms}
    return ComplementsDemand(
        model.system,
        offers=shares[["market", "product", "category", "producer", "price"]].assign(units=1, **characteristics),
        delta=delta,
        price_coefficient=alphas["alpha"],
        coefficients=model.coefficients(theta),
        synergy=model.synergy(theta),
        excess=excess,
        beta={column: parameters[f"beta[{term}]"] for column, term in terms.items()},
    )
