"""The simulated stores: their cities, chains and keys."""

from typing import NamedTuple

from bundledemand.sources.simulator.world import Shelves, World, WorldDesign


class Region(NamedTuple):
    """A city with a household panel, and one whose prices are its instruments."""

    panel_city: str
    other_city: str


REGIONS = (Region("PITTSFIELD", "BOSTON"), Region("EAU CLAIRE", "MILWAUKEE"))
FAR_CITY = "MINNEAPOLIS/ST. PAUL"
# Chain 3 is in Eau Claire but not in Milwaukee, and None is an independent store: footnote 42's two cases.
PANEL_CHAINS = ((0, 1, 0, None), (2, 3, 2, 4))
OTHER_CHAINS = ((0, 1, 5, None), (2, 4, 5, None))
CHAINS = 6


class Store(NamedTuple):
    """A simulated store.

    Attributes:
        key: Its number in the files.
        city: Its city.
        region: The region whose households shop there.
        chains: Its owner in each period; None if it is independent.
        panel: Whether the panel's households visit it.
        outlet: IRI's code for its kind: grocery or drug store.
        costs: The region whose costs it has, if not its own.
    """

    key: int
    city: str
    region: int
    chains: list[int | None]
    panel: bool = False
    outlet: str = "GR"
    costs: int | None = None

    def shelves(self, world: World) -> Shelves:
        owners: list[object] = [f"store {self.key}" if chain is None else chain for chain in self.chains]
        region = self.region if self.costs is None else self.costs
        return world.shelves(self.key, region, owners)


def national_stores(design: WorldDesign, regions: int) -> list[Store]:
    """The same chains in every region, each with one store there, and the same costs everywhere."""
    stores = []
    for number in range(design.stores):
        chain, region = divmod(number, regions)
        stores.append(Store(200_000 + number, f"CITY {region}", region, [chain] * design.periods, panel=True, costs=0))
    return stores


def stores_of(design: WorldDesign) -> list[Store]:
    """The stores of the `REGIONS`, those of the panel first; then one far away, and a drug store.

    The first one changes its owner after five periods.
    """
    periods = design.periods
    stores = []
    for number in range(design.stores):
        place, region = divmod(number, len(REGIONS))
        local_chains = PANEL_CHAINS[region]
        chains = [local_chains[place % len(local_chains)]] * periods
        if number == 0:
            chains[5:] = [1] * (periods - 5)
        stores.append(Store(200_000 + number, REGIONS[region].panel_city, region, chains, panel=True))
    for region, local_chains in enumerate(OTHER_CHAINS):
        for place, chain in enumerate(local_chains):
            key = 1_600_000 + 10 * region + place
            stores.append(Store(key, REGIONS[region].other_city, region, [chain] * periods))
    stores.append(Store(700_000, FAR_CITY, region=len(REGIONS), chains=[5] * periods))
    stores.append(Store(800_000, REGIONS[0].panel_city, region=0, chains=[None] * periods, outlet="DR"))
    return stores
