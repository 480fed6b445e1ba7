import pytest

from bundledemand.exhibits.iaria_wang.category_nest import study_table
from bundledemand.studies import ban_coverage, category_nest
from bundledemand.studies.thin_samples import BAN, replicate


@pytest.mark.slow
def test_all_estimators_predict_the_ban_from_exact_shares_and_c2sls_fails_on_thin_ones():
    rows = replicate("one_group", 3, [400, 0], 1, [0]).set_index(["parameter", "trips", "estimator"]).loc[BAN]
    ratio = rows["estimate"] / rows["truth"]
    assert len(ratio[float("inf")]) == 4 and (abs(ratio[float("inf")] - 1) < 0.1).all()
    assert ratio[400, "c2sls"] < 0.5 < 0.8 < ratio[400, "all_offers"] < 1.2


@pytest.mark.slow
def test_the_coverage_study_scores_intervals_around_the_estimate():
    rows = ban_coverage.replicate({"stores": 2, "trips": [1450], "draws": 3}, 1, [0])
    assert (rows["lower"] < rows["upper"]).all() and (abs(rows["estimate"] / rows["truth"] - 1) < 0.3).all()
    scored = ban_coverage.summarise(rows.assign(lower=rows["truth"] + [-1, 1, -1], upper=rows["truth"] + 2))
    assert scored["coverage"].tolist() == [1, 0, 1]


@pytest.mark.slow
def test_ignoring_the_category_nest_misses_alpha_where_costs_move_whole_markets(monkeypatch):
    monkeypatch.setattr(category_nest, "MUS", [0.5])
    monkeypatch.setattr(category_nest, "COMMON_COSTS", ["market"])
    rows = category_nest.replicate(6, [1450], 1, [0])
    of_alpha = rows.query("parameter == 'alpha[all]'").set_index("estimator")
    distance = (of_alpha["estimate"] - of_alpha["truth"]).abs() / of_alpha["std_error"]
    assert distance["with_nest"] < 3 < distance["without_nest"]
    assert rows["truth"].notna().all() and len(study_table(category_nest.summarise(rows)).rows) == 6
