"""Every setting, declared once: its type, its default, and below it what it means.

`--help`, the manual's tables and config/schema.yaml are made from these. A shipped dataset's own defaults are in
config/datasets.yaml. The fields of a specification or a scenario come from the library's class for it.
"""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal

from annotated_types import Ge, Le, Len, MinLen
from pydantic import AllowInfNan, BeforeValidator, StringConstraints, create_model

from bundledemand.complements.specification import ComplementsSpecification
from bundledemand.core.fields import Count, Positive
from bundledemand.markets.groups import TraitName, UnknownTraits
from bundledemand.ponl.model.estimators import ESTIMATORS
from bundledemand.ponl.model.specification import Cluster, Nesting, Specification
from bundledemand.probit.specification import ProbitSpecification
from bundledemand.running.setting_types import WITHOUT_SOURCE, Distinct, OneOrMore, Section, Several, section_of
from bundledemand.supply.conduct import Margin, PriceSetter
from bundledemand.supply.levers.firms import LARGEST
from bundledemand.supply.scenario import Scenario

EstimatorName: Any = Literal[*ESTIMATORS]
IriYear = Annotated[int, Ge(8), Le(11)]
OwnerColumn = Literal["L3", "L4", "L5"]
Instrument = Literal["own_price", "retailer_price", "producer_price", "bulk_price", "price_index", "offer_price"]
CityPair = Annotated[str, StringConstraints(pattern="^[^:]+:[^:]+$")]
Percentage = Annotated[str, StringConstraints(pattern=r"^[0-9]{1,2}(\.[0-9]+)?%$")]
ModelName = Annotated[str, StringConstraints(pattern="^[a-z_0-9]+$")]

SpecificationFields: Any = section_of(Specification, without=["nesting"], cluster=Literal[Cluster, "default"])
ScenarioFields: Any = section_of(Scenario, sugar_tax=float | Literal["$sugar_tax"])
PlainScenarioFields: Any = section_of(Scenario)
ComplementsFields: Any = section_of(
    ComplementsSpecification, without=["seed"], fixed=dict[str, Annotated[float, AllowInfNan()]]
)
ProbitFields: Any = section_of(ProbitSpecification)


class MarketSettings(Section):
    """From scanner files to market tables"""

    data_dir: str | None = None
    """The folder of `iri`, `nielsen` or `own`. It is only ever read."""
    iri_years: Distinct[IriYear] | None = None
    """IRI's years to read; 8 is 2008."""
    iri_outlets: Distinct[Literal["GR", "DR"]] = ["GR"]
    """Grocery stores, drug stores or both."""
    producers: dict[str, str] | None = None
    """Each producer's name, and a regular expression for it in IRI's `producer_column`."""
    producer_column: OwnerColumn = "L3"
    """IRI's column for the producer, which is the parent company (L3), the vendor (L4) or the brand (L5)."""
    nielsen_years: Distinct[Annotated[int, Ge(2004)]] | None = None
    """The panel years to read; by default all in `data_dir`."""
    nielsen_modules: Distinct[Count] = [1484, 1553]
    """The product modules; by default regular and low-calorie soft drinks."""
    nielsen_dmas: Distinct[int] | None = None
    """The codes of the media markets to study; by default all. The others still give instruments."""
    nielsen_markets: Literal["retailer", "store", "dma"] = "retailer"
    """What counts as a store: a retailer in a media market, a single store, or a whole media market."""
    nielsen_stores: Count = 1000
    """How many of those are kept, by their purchases."""
    nielsen_brands: Count = 30
    """How many brands are products of their own, by spending."""
    nielsen_producers: str | None = None
    """A table with the columns `brand` and `producer`."""
    sugar_table: str | None = None
    """A table with the columns `product` and `sugar_oz_per_litre`, for scanner data."""
    category: str | None = None
    """Which category feeds the PONL: any of [the Complete Journey's](store.md#any-category), by default soft drinks; or
    one in `category_column` of your receipts, by default all together."""
    store_pools: Annotated[int, Ge(2)] | None = None
    """How many pools the stores of the Complete Journey, or of your receipts, are merged into."""
    implausible_packs: Literal["set_aside", "keep"] = "set_aside"
    """What is done with a pack whose price per size is far from the others', in all but IRI's layout."""
    households: Literal["buyers", "static", "static_buyers", "all"] = "buyers"
    """Which households to keep."""
    groups: OneOrMore[str] | dict[TraitName, OneOrMore[str]] = ["single:1", "multi:2+"]
    """Household [groups](data.md#household-groups), each a name and a range of `group_by`; one bare name for a single
    group. Ranges listed under each of two traits are crossed."""
    group_by: TraitName = "household_size"
    """The trait that a plain list of ranges in `groups` refers to."""
    unknown_traits: UnknownTraits = "auto"
    """Whether trips of which a trait is unknown form the group `unknown`, or are dropped. With `auto` they form it if
    they make over 3% of the purchases."""
    unit_litres: Positive = 1
    """The size of one unit."""
    unit_size: Positive | None = None
    """Another name for `unit_litres`, in the measure of your column `size`."""
    measure: Literal["exact", "rounded"] = "exact"
    """Whether prices per size, taxes, sugar and volume use what was really bought, or whole units as in the paper."""
    largest_purchase: Positive | None = None
    """Trips that buy more than this of one product, in the measure of `size`, are set aside and counted."""
    size_label: str = "litre"
    """What exhibits call that measure, such as `gram`."""
    money_label: str = "$"
    """What exhibits call the currency, such as `€`."""
    category_column: str = "category"
    """The column of `products` by which receipts also feed Wang's and Sun's models; `none` for neither."""
    period_weeks: Count = 4
    """The length of a market's period."""
    cities: Several[CityPair] = []
    """Each panel city and the city whose prices are its instruments, as `PITTSFIELD:BOSTON`."""
    instruments: Distinct[Instrument] = ["own_price", "retailer_price", "producer_price"]
    """The Hausman prices to build; pairwise products are added, except with `offer_price`. By default none if you
    supply a table of instruments."""


def _as_equations(value: Any) -> Any:
    """One equation may stand for a list. It is not split at commas, which the names of parameters can hold."""
    return [value] if isinstance(value, str) else value


class FitSettings(Section):
    """Estimation"""

    specifications: Distinct[Nesting] = ["common", "by_group", "by_group_producer", "by_product"]
    """The fits to estimate."""
    specification: Nesting = "common"
    """The fit that synergies and the supply side use."""
    estimator: EstimatorName = "c2sls"
    """The estimator that synergies and the supply side use."""
    wald_tests: dict[str, Annotated[list[str], MinLen(1), BeforeValidator(_as_equations)]] = {}
    """[Restrictions to test](ponl.md#tests-of-restrictions), by name: an equation such as `lambda = 1`, or a list."""


class SweepFields(Section):
    scenario: str | None = None
    """The scenario in which the number changes; by default one that has nothing else."""
    field: str
    """The scenario's field that takes the values, such as `unit_tax`."""
    values: Distinct[float]
    """The numbers to try."""
    measure: str | None = None
    """The measure to draw; by default `welfare_change` with an `externality`, and otherwise `volume_percent`."""


class PolicySettings(Section):
    """Supply side and policy"""

    baseline_shares: Literal["observed", "smoothed"] | None = None
    """The shares that costs and scenarios start from; by default `smoothed` for `all_offers` only."""
    price_setter: PriceSetter = "producers"
    """Who [sets prices](policy.md#who-sets-prices), in the PONL and in Wang's model. The papers have the producers."""
    margin: Margin | None = None
    """The known ratio of total profit to total spending, such as 0.3. By default prices maximise profit."""
    bootstrap_method: Literal["parametric", "resample"] = "parametric"
    """Parameter draws as in the paper, or resamples of the clusters that are estimated again."""
    sugar_tax: float = 0.01
    """Dollars per ounce of added sugar."""
    merger: OneOrMore[str] = [LARGEST]
    """The producers that merge, such as `North,South`, or `two largest` by volume sold."""
    scenarios: dict[str, ScenarioFields] = {
        "linear": {"linear": ["all"]},
        "linear_as_printed": {"linear": ["all"], "as_printed": True},
        "linear_sugary": {"linear": ["sugary"]},
        "sugar_tax": {"sugar_tax": "$sugar_tax"},
        "equivalent_tax": {"same_sugar_as": "linear_sugary"},
        "merger": {"merge": ["$merger"]},
    }
    """The [scenarios](policy.md#scenarios) to simulate, by name."""
    extra_scenarios: dict[str, ScenarioFields] = {}
    """Scenarios to simulate as well."""
    sweeps: dict[str, SweepFields] = {}
    """[Curves](policy.md#sweeps) over one number of a scenario, by name."""
    externality: float | dict[Literal["volume", "sugar_oz"], float] | None = None
    """What a unit of volume costs others, in money, or `{sugar_oz: 0.01}` for an ounce of added sugar. With it, even at
    0, results have [total welfare](policy.md#who-gains-and-who-loses)."""
    elasticity_market: str | None = None
    """The market for which bundle elasticities are written; by default the one with most purchases."""
    trips_per_year: Positive | None = None
    """Scales Tables 6 to 8 where the data do not follow households; without it they are per trip."""


class _Changes(Section):
    """Changes to a dataset's settings, among which null takes away a margin or a limit."""

    @classmethod
    def tidied(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        if fixed := [key for key in given if key in AllSettings.model_fields and key not in cls.model_fields]:
            raise ValueError(
                f"a variant cannot change {', '.join(fixed)}. Use extra_datasets for that. A variant can change "
                f"{', '.join(cls.model_fields)}"
            )
        removed = {key: None for key, value in given.items() if value is None and key in REMOVABLE}
        tidy = super().tidied(given) | removed
        if blank := [key for key in given if key not in tidy]:
            raise ValueError(f"{blank[0]} needs a value. Only {', '.join(REMOVABLE)} may be null in a variant")
        return tidy


def _fields_of(section: Any, keys: Iterable[str]) -> dict[str, Any]:
    return {key: (section.model_fields[key].annotation, section.model_fields[key]) for key in keys}


# The settings that a variant can change, by what must then be done again. It can change a specification's fields too.
OF_MARKETS = (
    "store_pools",
    "households",
    "groups",
    "group_by",
    "unknown_traits",
    "period_weeks",
    "unit_litres",
    "measure",
    "largest_purchase",
    "instruments",
)
OF_FIT = ("estimator", "specification")
OF_SUPPLY = ("baseline_shares", "price_setter", "margin")
REMOVABLE = ("largest_purchase", "season_periods", "baseline_shares", "margin")

_CHANGEABLE: dict[str, Any] = {
    **_fields_of(MarketSettings, [*OF_MARKETS, "unit_size"]),
    "largest_purchase": (Positive | Percentage | None, None),
    **_fields_of(FitSettings, OF_FIT),
    **_fields_of(section_of(Specification), SpecificationFields.model_fields),
    **_fields_of(PolicySettings, OF_SUPPLY),
}
VariantFields: Any = create_model("Variant", __base__=_Changes, __config__=WITHOUT_SOURCE, **_CHANGEABLE)


class VariantSettings(Section):
    """Robustness"""

    variants: dict[str, VariantFields] | None = None
    """Named changes to the settings, under which the PONL's answer is [found again](robustness.md). By default they
    follow from the dataset's own settings; `{}` turns them off."""
    extra_variants: dict[str, VariantFields] = {}
    """Variants to try as well."""


class AttributeFields(Section):
    column: str | None = None
    levels: dict[str, str] | None = None


class CategoryFields(Section):
    products: Count
    per_capita: Positive
    folder: str | None = None
    instrument_city: str | None = None
    producer_column: OwnerColumn | None = None
    pounds_per_volume: Positive | None = None
    attributes: dict[str, AttributeFields] = {}


class WangSettings(Section):
    """Wang's model"""

    categories: dict[str, CategoryFields] | None = None
    """How each [category](complements.md#from-store-files-to-shares) is read and its market sized."""
    complements_city: str = "PITTSFIELD"
    """The IRI city whose stores are the markets."""
    population: Positive | None = None
    """The people that an IRI store could serve; by default those in the city's panel households."""
    income_cuts: Annotated[Several[int | float], Len(2, 2)] = [35, 75]
    """Where medium and high incomes start, in $1,000s."""
    complements_model: ComplementsFields = {"random": {"price": "price"}}
    """The full model's [specification](complements.md#specification)."""
    complements_alternatives: dict[ModelName, ComplementsFields] = {}
    """Named changes to `complements_model`, whose synergies and joint purchases are set side by side."""
    complements_groupings: dict[Literal["table_4", "table_5", "table_6"], dict[str, str]] = {}
    """For each of three tables, the column that groups each category's products."""
    complements_merger: OneOrMore[str] = [LARGEST]
    """The producers that merge in Wang's Table 8, or `two largest`."""
    complements_tax: float = 0.25
    """The tax on the first category, in dollars per unit of its price."""
    complements_scenarios: dict[str, PlainScenarioFields] = {}
    """[Scenarios](policy.md#scenarios) to simulate in Wang's model beside the paper's, by name."""


class GoodFields(Section):
    folder: str
    subcategory: str
    ounces_per_volume: Positive
    serving_ounces: Positive


class SunSettings(Section):
    """Sun's model"""

    goods: Annotated[dict[str, GoodFields], MinLen(2)] | None = None
    """How each [good](probit.md#from-panel-files-to-choices) is found in IRI's files."""
    probit_year: IriYear = 11
    """The IRI year of the panel; simulated files are always year 11."""
    probit_cities: Annotated[dict[str, Several[str]], MinLen(1)] | None = None
    """Each panel city, and the cities whose prices are its instruments."""
    probit_sample: dict[Literal["households", "weeks"], Count] = {}
    """For receipts and Nielsen's panel, the most households to draw, and the last weeks to use."""
    probit_model: ProbitFields = {}
    """The probit's [specification](probit.md#specification)."""
    probit_alternatives: dict[ModelName, ProbitFields] = {
        "random_effects": {"heterogeneity": "random_effects"},
        "fixed_loadings": {"heterogeneity": "fixed_loadings"},
        "varying_loadings": {"heterogeneity": "varying_loadings"},
        "exogenous_prices": {"endogenous": False},
    }
    """Named changes to `probit_model`, which the target of this name sets side by side."""
    probit_tax: dict[str, float] = {}
    """The tax on each taxed good, in the units of its price."""
    probit_pass_through: Annotated[float, Ge(0), Le(3)] = 1
    """The share of that tax which is added to prices."""
    probit_counterfactuals: dict[str, dict[Literal["set", "multiply", "add"], dict[str, float]]] = {}
    """[Changes](probit.md#counterfactuals) in any variables of the utilities, by name."""


class DatasetSettings(
    SunSettings, WangSettings, VariantSettings, PolicySettings, SpecificationFields, FitSettings, MarketSettings
):
    """All that may differ between the datasets of one run."""


class ExtraDataset(DatasetSettings):
    like: str = "own"
    """The shipped dataset whose reader and defaults it has."""
    title: str | None = None
    """Its name in the report and on the console."""


class RunSettings(Section):
    """The whole run"""

    datasets: Distinct[str] = ["synthetic", "complete_journey"]
    """The data to run on: `synthetic`, `complete_journey`, `iri`, `nielsen`, `own`, [the store's](store.md), or any of
    `extra_datasets`. If you name extra datasets, the default is those."""
    extra_datasets: dict[str, ExtraDataset] = {}
    """[Datasets of your own naming](#several-datasets), each with its own settings."""
    results_dir: str = "results"
    """The folder for all outputs and logs."""
    recheck_files: bool = False
    """Read every file again to see whether it has changed, even a large one that seems untouched."""
    scale: Literal["quick", "paper"] = "quick"
    """Sample sizes, draws and replications."""
    sizes: dict[str, Any] = {}
    """Single entries of `config/scales.yaml` to override."""
    seed: Annotated[int, Ge(0)] = 20221117
    """Every job derives its random stream from this and its own name."""
    studies: Literal["run", "kept", "omitted"] | None = None
    """Whether the papers' simulation studies are run, shown from kept full-size results, or omitted from the report.
    By default only runs on `synthetic` or `iri` show them, and the targets `complements` and `probit` make them. Long
    ones are kept at quick scale unless you change their sizes or settings."""
    normal_spread: Literal["deviation", "variance"] = "deviation"
    """What the 0.1 in Appendix F's N(0, 0.1) is, which the paper does not say."""


class AllSettings(DatasetSettings, RunSettings):
    """The settings of bundledemand's workflow."""


# The manual's sections. The fields of a specification continue that on estimation.
SECTIONS = {
    str(sections[0].__doc__): sections
    for sections in (
        [RunSettings],
        [MarketSettings],
        [FitSettings, SpecificationFields],
        [PolicySettings],
        [VariantSettings],
        [WangSettings],
        [SunSettings],
    )
}
