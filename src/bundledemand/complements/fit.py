"""An estimate of Wang's model."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, Self

import numpy as np
import pandas as pd

from bundledemand.complements.demand import ComplementsDemand
from bundledemand.complements.elasticities import elasticities
from bundledemand.complements.intervals import Smooth
from bundledemand.complements.micro import MicroMoments, chosen_rows
from bundledemand.complements.model import ComplementsModel
from bundledemand.complements.search import spreads_of
from bundledemand.complements.specification import ComplementsSpecification
from bundledemand.complements.terms import column_of
from bundledemand.core.errors import InputError, shortlist, suggestion
from bundledemand.core.whole_files import PathLike, read_record, write_record
from bundledemand.econometrics.diagnostics import REJECTION_LEVEL, STRICTEST_F
from bundledemand.markets.shares import MOMENT, ProductShares
from bundledemand.reading.text import column_name

MOST_FROM_INTEGRATION = 0.5


class ComplementsFit:
    """Made by `fit_complements`, or by `read`. `alpha` is minus the mean coefficient on price.

    `diagnostics["objectives"]` has each first-step search's result, and `diagnostics["held"]` the parameters
    that were fixed or ran to an edge, which have no standard error. For those `at_edge`, `covariance` is that of σ² or
    of exp(−|γ|).
    """

    def __init__(
        self, model: ComplementsModel, parameters: pd.Series, covariance: np.ndarray, diagnostics: dict[str, Any]
    ) -> None:
        self.model, self.diagnostics = model, diagnostics
        self.parameters = parameters.rename("estimate").rename_axis("parameter")
        self.covariance = pd.DataFrame(covariance, self.parameters.index, self.parameters.index)

    @property
    def specification(self) -> ComplementsSpecification:
        return self.model.specification

    @property
    def estimates(self) -> pd.DataFrame:
        errors = pd.Series(np.sqrt(np.diag(self.covariance)), self.parameters.index)
        return self.parameters.to_frame().assign(std_error=errors.mask(errors.index.isin(self.diagnostics["held"])))

    @property
    def smooth(self) -> Smooth:
        spreads = pd.Series(spreads_of(self.model), self.model.names).reindex(self.parameters.index, fill_value=1)
        return Smooth(self.parameters, self.covariance, self.diagnostics.get("at_edge", []), spreads.to_numpy())

    @property
    def intervals(self) -> pd.DataFrame:
        """At 95%. They hold at an edge too, where one end is zero or infinite."""
        return pd.DataFrame(self.smooth.intervals().T, self.parameters.index, ["lower", "upper"])

    def joint(self) -> pd.DataFrame:
        """Each moment of the table joint that the model can predict: observed, predicted, and whether fitted."""
        model, rows = self.model, self.model.data.joint
        if rows is not None:
            rows = rows[rows["group"].map(column_name).isin(["", *model.trait_names])]
            rows = rows[rows["second"] == ""] if self.specification.bundles == "none" else rows
        if rows is None or rows.empty:
            return pd.DataFrame(columns=[*MOMENT, "households", "observed", "predicted", "fitted"])
        theta, used = self.parameters[model.names].to_numpy(), chosen_rows(model)
        micro = MicroMoments(model, rows)
        fitted = micro.totals(rows.index.isin([] if used is None else used.index)) > 0
        return micro.table(model, theta, model.invert(theta)[0]).assign(fitted=fitted)

    @property
    def warnings(self) -> list[str]:
        found, report = [], self.diagnostics
        if not report["converged"]:
            found.append(f"Not converged after {report['evaluations']} evaluations. Raise `max_evaluations`.")
        if not report["first_stage_f"] >= (critical := report.get("first_stage_critical", STRICTEST_F)):
            found.append(f"Weak instruments for price (F = {report['first_stage_f']:.1f}, below {critical:.1f}).")
        if report["j_p_value"] < REJECTION_LEVEL:
            found.append(f"The over-identifying restrictions are rejected (p = {report['j_p_value']:.2g}).")
        found += report.get("traps", [])
        objectives = np.array(report["objectives"])
        if other := int((objectives > 1.001 * objectives.min()).sum()):
            found.append(f"{other} of {len(objectives)} searches ended higher or had no inverse; the lowest is used.")
        if bounded := [name for name in report["held"] if name not in self.specification.fixed]:
            found.append(f"At zero or at a bound, and so without a standard error: {shortlist(bounded)}.")
        if (share := report.get("integration_share", 0)) > MOST_FROM_INTEGRATION:
            found.append(
                f"Integration makes up to {share:.0%} of a parameter's variance. It is counted; more draws cut it."
            )
        for name, value in self.parameters[self.model.alphas].loc[lambda alphas: alphas <= 0].items():
            found.append(f"Demand does not fall with price: {name} = {value:.3f}.")
        if (upward := report["upward_share"]) > 0.001:
            found.append(f"Demand rises with price for {upward:.1%} of households.")
        return found

    def demand(self, parameters: Mapping[str, float] | None = None) -> ComplementsDemand:
        """Demand as a function of prices, with the shares inverted at the estimates or at `parameters`."""
        given = {} if parameters is None else dict(parameters)
        if unknown := given.keys() - set(self.parameters.index):
            raise InputError(
                f"The fit has no parameter '{min(unknown)}'. {suggestion(min(unknown), self.parameters.index)}"
            )
        return demand_at(self.model, pd.Series(self.parameters.to_dict() | given))

    def elasticities(self, by: str = "product") -> pd.DataFrame:
        """Mean price elasticities among the levels of a column, such as product, producer or a characteristic."""
        return elasticities(self.demand(), {by: column_of(self.model.data, by).astype("str")}).drop(columns="by")

    def __repr__(self) -> str:
        report = self.diagnostics
        lines = [
            f"Bundle demand from product shares, by GMM in {self.specification.steps} step(s)",
            f"{'Converged' if report['converged'] else 'NOT CONVERGED'} after {report['evaluations']} evaluations",
            f"{report['observations']:,} observations, {report['instruments']} instruments",
            f"Objective {report['objective']:.6g}",
            f"J = {report['j_statistic']:.2f} on {report['j_degrees']} d.f., p = {report['j_p_value']:.3f}",
            *(f"WARNING: {warning}" for warning in self.warnings),
        ]
        return "\n".join(
            [*lines, "", self.estimates.rename_axis(None).to_string(float_format="{:.4f}".format, na_rep="")]
        )

    def write(self, path: PathLike) -> None:
        """Store the fit as JSON. The shares are not stored with it."""
        record = {
            "model": "complements",
            "specification": asdict(self.specification),
            "shares": self.model.data.fingerprint(),
            "parameters": self.parameters.to_dict(),
            "covariance": self.covariance.to_numpy().tolist(),
            "diagnostics": self.diagnostics,
        }
        write_record(record, path)

    @classmethod
    def read(cls, path: PathLike, shares: ProductShares) -> Self:
        """Open a stored fit, with the shares that it was estimated on."""
        record = read_record(path)
        if record.get("model") != "complements" or record["shares"] != shares.fingerprint():
            raise InputError(f"{path}: not a fit of Wang's model to these shares.")
        # Fits from before these fields had plain draws and no micro moments.
        model = ComplementsModel(
            shares, ComplementsSpecification(**{"balanced": False, "joint": []} | record["specification"])
        )
        return cls(model, pd.Series(record["parameters"]), np.array(record["covariance"]), record["diagnostics"])


def demand_at(model: ComplementsModel, parameters: pd.Series, start: np.ndarray | None = None) -> ComplementsDemand:
    alphas = parameters[model.alphas]
    for name, value in alphas[~(alphas > 0)].items():
        raise InputError(f"Demand does not fall with price: {name} = {value:.3f}, where it must be positive.")
    theta = parameters[model.names].to_numpy()
    delta, solved = model.invert(theta, start)
    if not solved.all():
        raise InputError(
            f"No utilities give the shares of market {model.data.market_names[solved.argmin()]} at these parameters."
        )
    offers = model.data.shares[["market", "product", "category", "producer", "price"]].assign(units=1)
    excess = model.padded((alphas - alphas["alpha"]).to_numpy()[model.alpha_of_row]) if len(alphas) > 1 else None
    return ComplementsDemand(
        model.system, offers, delta, alphas["alpha"], model.coefficients(theta), model.synergy(theta), excess
    )
