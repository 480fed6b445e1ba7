import re
import subprocess
import sys

import pandas as pd
import pytest

from bundledemand import Fit, markets_from_receipts
from support import ROOT, environment, follow_tutorial

pytestmark = pytest.mark.long


def test_the_commands_of_the_tutorial_reach_a_counterfactual(tmp_path):
    done = follow_tutorial((ROOT / "docs/own-data.md").read_text(encoding="utf-8"), tmp_path)

    estimates = pd.read_csv(tmp_path / "my results/own/ponl/estimates.csv").query("estimator == 'all_offers'")
    assert (abs(estimates["estimate"] - [1, 0.25, 0.7, 0.6]) < 2.58 * estimates["std_error"]).all()
    assert "The diagnostics raise no objection." in done.stdout and "vat,units_percent" in done.stdout
    units = pd.read_csv(tmp_path / "my results/own/ponl/outcomes.csv").groupby("scenario")["units"].sum()
    assert max(units["linear"], units["vat"]) < units["observed"]

    example = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(encoding="utf-8"), re.DOTALL)[0]
    subprocess.run([sys.executable, "-c", example], cwd=tmp_path, env=environment(), check=True)
    stored = Fit.read(tmp_path / "fit.json", markets_from_receipts(tmp_path / "my data", characteristics=["display"]))
    assert list(stored.parameters) == pytest.approx(list(estimates["estimate"]))
    assert (tmp_path / "policies.png").exists()

    # The Complete Journey's weeks start on Monday, so its 52 whole weeks hold 364 days.
    days = pd.to_datetime(pd.read_csv(tmp_path / "baskets/trips.csv")["date"])
    assert days.min().day_name() == "Monday" and (days.max() - days.min()).days == 363
