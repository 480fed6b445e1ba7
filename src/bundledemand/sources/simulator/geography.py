"""The simulated stores: their cities, chains and keys."""

from typing import NamedTuple

from bundledemand.sources.simulator.world import Shelves, World, WorldDesign

# Each region has a city with a household panel and a city whose prices are its instruments.
REGIONS = (("PITTSFIELD", "BOSTON"), ("EAU CLAIRE", "MILWAUKEE"))
FAR_CITY = "MINNEAPOLIS/ST. PAUL"
# Chain 3 is in Eau Claire but not in Milwaukee, and None is an independent store: footnote 42's two cases.
PANEL_CHAINS = ((0, 1, 0, None), (2, 3, 2, 4))
OTHER_CHAINS = ((0, 1, 5, None), (2, 4, 5, None))
CHAINS = 6


class Store(NamedTuple):
    """`chains` has the owner in each period. Regional costs are those of the region `costs`, or else its own."""

    key: int
    city: str
    region: int
    chains: list[int | None]
    panel: bool = False
    outlet: str = "GR"
    costs: int | None = None

    def shelves(self, world: World) -> Shelves:
        owners: list[object] = [f"store {self.key}" if chain is None else chain for chain in self.chains]
        return world.shelves(self.key, self.region if self.costs is None else self.costs, owners)


def national_stores(design: WorldDesign, regions: int) -> list[Store]:
    """The same chains in every region, each with one store there, and the same costs everywhere."""
    places = (divmod(number, regions) for number in range(design.stores))
    return [
        Store(200_000 + number, f"CITY {region}", region, [chain] * design.periods, panel=True, costs=0)
        for number, (chain, region) in enumerate(places)
    ]


def stores_of(design: WorldDesign) -> list[Store]:
    """Panel stores first. The first one changes its owner after five periods."""
    periods, stores = design.periods, []
    for number in range(design.stores):
        place, region = divmod(number, len(REGIONS))
        chains = [PANEL_CHAINS[region][place % len(PANEL_CHAINS[region])]] * periods
        if number == 0:
            chains[5:] = [1] * len(chains[5:])
        stores.append(Store(200_000 + number, REGIONS[region][0], region, chains, panel=True))
    for region, others in enumerate(OTHER_CHAINS):
        for place, chain in enumerate(others):
            stores.append(Store(1_600_000 + 10 * region + place, REGIONS[region][1], region, [chain] * periods))
    stores.append(Store(700_000, FAR_CITY, len(REGIONS), [5] * periods))
    stores.append(Store(800_000, REGIONS[0][0], 0, [None] * periods, outlet="DR"))
    return stores
