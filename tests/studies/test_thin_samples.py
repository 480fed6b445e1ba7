from bundledemand.studies import ban_coverage
from bundledemand.studies.thin_samples import BAN, replicate


def test_all_estimators_predict_the_ban_from_exact_shares_and_c2sls_fails_on_thin_ones():
    rows = replicate("one_group", 3, [400, 0], 1, [0]).set_index(["parameter", "trips", "estimator"]).loc[BAN]
    ratio = rows["estimate"] / rows["truth"]
    assert len(ratio[float("inf")]) == 4 and (abs(ratio[float("inf")] - 1) < 0.1).all()
    assert ratio[400, "c2sls"] < 0.5 < 0.8 < ratio[400, "all_offers"] < 1.2


def test_the_coverage_study_scores_intervals_around_the_estimate():
    rows = ban_coverage.replicate({"stores": 2, "trips": [1450], "draws": 3}, 1, [0])
    assert (rows["lower"] < rows["upper"]).all() and (abs(rows["estimate"] / rows["truth"] - 1) < 0.3).all()
    scored = ban_coverage.summarise(rows.assign(lower=rows["truth"] + [-1, 1, -1], upper=rows["truth"] + 2))
    assert scored["coverage"].tolist() == [1, 0, 1]
