import pytest

from bundledemand.sources.pack_sizes import pack

TWELVE = "SOFT DRINKS 12/18&15PK CAN CAR"
BOTTLES = "SFT DRNK MLT-PK BTL CARB (EXCP"


@pytest.mark.parametrize(
    ("kind", "size", "ounces"),
    [
        *((TWELVE, size, 144) for size in ("12 OZ", "12 PK", "12/12 OZ", "144 OZ", "144 OZ/12 PK", "12 PK/12 0 Z", "")),
        (TWELVE, "20 OZ LOOSE", 20),
        ("SOFT DRINKS 20PK&24PK CAN CARB", "24 PK", 288),
        ("SOFT DRINKS 6PK/4PK CAN CARB (", "4/12 OZ", 48),
        ("SFT DRNK 2 LITER BTL CARB INCL", "", 67.63),
        ("SFT DRNK 2 LITER BTL CARB INCL", "2 L*", 67.63),
        (BOTTLES, "24 OZ", 144),
        (BOTTLES, "6/.5 L", 101.44),
        (BOTTLES, "6 PK/.5 LT", 101.44),
        (BOTTLES, "144 OZ/12 PK", 144),
        (BOTTLES, "20 OZ", 20),
    ],
)
def test_volume_comes_from_type_and_size_together(kind, size, ounces):
    assert pack(kind, size).litres == pytest.approx(ounces * 0.0295735, rel=1e-3)


def test_unknown_volumes_and_other_drinks():
    assert pack(BOTTLES, "") == ("bottle", None)
    assert pack("TEA SWEETENED", "20 OZ") is None and pack("SOFT DRINKS CAN NON-CARB (EXCE", "12 OZ") is None
