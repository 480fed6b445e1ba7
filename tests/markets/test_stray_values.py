import pytest

from bundledemand import InputError, MarketTables, c2sls


def written(frames, folder):
    for name, frame in frames.items():
        frame.to_csv(folder / f"{name}.csv", index=False)
    return folder


@pytest.mark.parametrize(
    ("table", "column", "factor"),
    [
        ("prices", "price", 100),
        ("prices", "price", 10),
        ("prices", "price", 0.01),
        ("prices", "posted_price", 100),
        ("prices", "offer_size", 1000),
        ("instruments", None, 1000),
    ],
)
def test_a_stray_value_is_named_by_its_row_in_the_file(frames, tmp_path, table, column, factor):
    prices = frames["prices"]
    frames["prices"] = prices.assign(posted_price=prices["price"], offer_size=0.9 * prices["units"])
    column = column or frames[table].columns[-1]
    frames[table] = frames[table].sample(frac=1, random_state=0, ignore_index=True)
    frames[table].loc[100, column] *= factor
    (notice,) = MarketTables.read(written(frames, tmp_path)).warnings
    assert notice.code == "stray_value" and notice.count("row ") == 1
    assert f"{table}.csv, row 102: {column} is {frames[table].loc[100, column]:g} for" in notice


def test_an_offer_that_is_in_cents_everywhere_is_found_by_its_products_others(frames):
    prices = frames["prices"]
    prices.loc[(prices["product"] == "cola") & (prices["units"] == 2), "price"] *= 1000
    (notice,) = MarketTables(**frames).warnings
    assert "for cola*2" in notice and "more like that" in notice


def test_half_prices_are_no_slip(example, frames):
    frames["prices"].loc[::7, "price"] /= 2
    assert example.warnings == MarketTables(**frames).warnings == []


def test_the_notice_is_kept_once_and_explains_a_fit_that_fails(frames, tmp_path):
    frames["prices"].loc[100, "price"] *= 100
    tables = MarketTables.read(written(frames, tmp_path))
    tables.write(tmp_path / "stored")
    assert MarketTables.read(tmp_path / "stored").warnings == tables.warnings
    with pytest.raises(InputError, match=r"stray value may be the cause\. prices\.csv, row 102"):
        c2sls(tables).demand({"alpha[single]": -0.1})
