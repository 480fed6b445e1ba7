"""Which jobs a run must execute, and why."""

from collections.abc import Collection, Sequence
from pathlib import Path

from bundledemand.running.records import Cause, Recipe, Records

FORCED = "forced"
MISSING = "outputs are missing"


def plan(
    recipes: Sequence[Recipe], records: Records, wanted: Collection[str], forced: Collection[Recipe]
) -> dict[Recipe, Cause]:
    """The jobs to run. `recipes` are all that lead to the files `wanted`, each after those that make its inputs.

    A deleted file is made again only if it is wanted, or a job that runs needs it. It then has the signature that it
    had before, so nothing that was made from it runs again.
    """
    causes: dict[Recipe, Cause] = {}
    all_forced = set(forced)
    for recipe in recipes:
        if recipe in all_forced or any(records.producer(path) in all_forced for path in recipe.inputs):
            all_forced.add(recipe)
            causes[recipe] = Cause(FORCED)
        elif fault := records.fault(recipe):
            causes[recipe] = fault

    needed = set(wanted)
    for recipe in reversed(recipes):
        missing = [path for path in recipe.outputs if path in needed and not Path(path).exists()]
        if missing and recipe not in all_forced:
            causes[recipe] = Cause(MISSING, missing)
        if recipe in causes:
            needed.update(recipe.inputs, recipe.waits_for)
    return causes
