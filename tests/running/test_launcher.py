import subprocess
import sys

import pytest

from bundledemand.running.launcher import help_text
from support import ROOT


def test_help_lists_targets_and_settings():
    listed = {line.split()[0] for line in help_text().splitlines() if line.startswith("  ")}
    targets = "prepare estimate counterfactuals bootstrap montecarlo complements probit exhibits verify benchmark all"
    assert {*targets.split(), "datasets", "data_dir", "sugar_tax"} <= listed


@pytest.mark.slow
def test_the_library_does_not_load_snakemake():
    code = "import sys; from bundledemand import *; sys.exit('snakemake' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT / "src").returncode == 0
