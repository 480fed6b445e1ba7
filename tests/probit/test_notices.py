"""A posterior's warnings: their kinds, their file, and how it shows them."""

import json

import h5netcdf
import numpy as np
import pytest
from matplotlib.figure import Figure

from bundledemand import ChainLength, Panel, Posterior, sample_probit
from bundledemand.core.notices import NoticeKind, Severity, listening
from bundledemand.core.storage import notices_in
from bundledemand.probit.chain import Chain
from bundledemand.probit.design import ProbitDesign
from bundledemand.probit.estimator import warning_table
from bundledemand.studies.probit_recovery import CORRECT, simulate

OF_PANEL = NoticeKind("of_panel", Severity.NOTE, "the panel is odd")("The panel is <odd>.")
SHORT = ChainLength(12, 4, 1)


@pytest.fixture(scope="module")
def panel():
    few_households = Panel(simulate(20, 6, np.random.default_rng(0))[0].table)
    few_households.warnings = [OF_PANEL]
    return few_households


@pytest.fixture(scope="module")
def posterior(panel):
    return sample_probit(panel, CORRECT, SHORT, tax={"1": 0.5})


def kinds(notices):
    return [(str(notice), notice.kind) for notice in notices]


def test_warnings_begin_with_convergence_and_end_with_the_panels(posterior):
    codes = [notice.code for notice in posterior.warnings]
    assert codes[0] == "chains_not_converged" and posterior.warnings[0].severity == Severity.GRAVE
    assert {"few_clusters", "prior_drives"} <= set(codes)
    assert codes[-1] == "of_panel"


def test_the_workflows_table_says_what_each_warning_is_about(panel, posterior):
    table = warning_table(posterior, posterior.tables(), panel)
    assert list(table) == ["table", "warning", "code", "severity", "summary"]
    assert list(table.loc[table["code"] == "chains_not_converged", "table"]) == list(posterior.tables())
    assert kinds(notices_in(table[table["table"] == "panel"])) == kinds([OF_PANEL])
    assert set(posterior.warnings[1:]) <= set(table["warning"]) and not table.duplicated().any()


def test_a_file_keeps_the_kinds_and_also_the_plain_texts(posterior, tmp_path):
    posterior.write(tmp_path / "draws.nc")
    assert kinds(Posterior.read(tmp_path / "draws.nc").warnings) == kinds(posterior.warnings)
    with h5netcdf.File(tmp_path / "draws.nc", "r") as file:
        assert json.loads(file.attrs["notes"]) == posterior.notes


def test_a_file_with_texts_alone_opens_with_their_severities(posterior, tmp_path):
    severities = {
        "Too few clusters: 12. With fewer than 30, errors come out too small.": Severity.CARE,
        "An instrument reproduces price_a: z explains more than 99% of its variation.": Severity.GRAVE,
        "Prices of zero or less: 3 of a are taken as they are.": Severity.CARE,
        "The prior drives utility[a, price]. Bring more data.": Severity.CARE,
        "The chains are in different modes, up to 300 apart in log density.": Severity.GRAVE,
        "Other modes: 1 of 2 pilot chains levelled off lower, by up to 600 in log density.": Severity.NOTE,
        "The paper's slower sampler is used, since the default one would need over 4 GB.": Severity.NOTE,
        "A user's own note.": Severity.CARE,
    }
    posterior.write(tmp_path / "draws.nc")
    with h5netcdf.File(tmp_path / "draws.nc", "a") as file:
        del file.attrs["notices"]
        file.attrs["notes"] = json.dumps(list(severities))
    notes = Posterior.read(tmp_path / "draws.nc").notes
    assert {note: note.severity for note in notes} == severities
    assert [note.code for note in notes].count("unclassified") == 1


def test_a_damaged_checkpoint_is_told(panel, tmp_path):
    (tmp_path / "checkpoint").write_text("not a checkpoint")
    with listening() as told:
        Chain(ProbitDesign(panel, CORRECT), SHORT, np.random.default_rng(0), tmp_path / "checkpoint").run()
    assert [notice.code for notice in told] == ["chain_restarted"]


def test_a_posterior_shows_itself(posterior):
    page = posterior._repr_html_()
    assert "utility[all, price]" in page and "NOT CONVERGED" in page and "The panel is &lt;odd&gt;." in page
    axes = Figure().subplots()
    assert posterior.plot(axes, variable="good_elasticity") is axes
    np.testing.assert_allclose(axes.lines[-1].get_xdata(), posterior.summary("good_elasticity")["mean"])
    assert "NOT CONVERGED" in axes.get_title()
