"""A misspelt asset does not silently become another one."""

import warnings

import pytest

from infimum import option_bounds
from infimum.cli.main import main
from infimum.common.errors import InputError, InputWarning

LADDER = [(120, 45.2), (130, 35.7), (145, 21.75), (160, 9.1)]


def with_one(name, common="AAPL"):
    return [(name if k == 2 else common, *row) for k, row in enumerate(LADDER)]


@pytest.mark.parametrize("name", ["APPL", "AAP", "AAPLL", "APAL", "aapl", "AAPL ", "A.A.P.L", "\u0410APL"])
def test_a_stray_spelling_is_named(name):
    with pytest.warns(InputWarning, match=f"'{name}' looks like 'AAPL'"):
        option_bounds(with_one(name), strike=140)


def test_the_command_names_the_line(tmp_path, capsys):
    path = tmp_path / "quotes.csv"
    path.write_text("asset,strike,price\n" + "\n".join(",".join(map(str, row)) for row in with_one("APPL")))
    main(["option-bounds", str(path), "--strike", "140"])
    assert "'APPL' (line 4) looks like 'AAPL'" in capsys.readouterr().err
    assert main(["option-bounds", str(path), "--strike", "140", "--means", "aapl=164"]) == 2
    assert "'aapl', but the quotes spell it 'AAPL'" in capsys.readouterr().err


def test_names_of_means_and_weights():
    quotes = {"AAPL": LADDER}
    for name in ("APPL", "Apple"):
        with pytest.warns(InputWarning, match=f"'{name}' has a mean but no quote"):
            option_bounds(quotes, strike=140, means={name: 164})
    with pytest.warns(InputWarning, match="'oil' looks like 'Oil'"):
        option_bounds(strike=1, means={"Oil": 1, "oil": 2})
    with pytest.raises(InputError, match="'aapl', but the assets are AAPL"):
        option_bounds(quotes, strike=140, weights={"aapl": 1})


@pytest.mark.parametrize(
    ("quotes", "options"),
    [
        ({"GOOG": LADDER, "GOOGL": LADDER}, {}),
        ({"AMD": LADDER, "AMT": [(200, 15)]}, {}),
        (with_one("stock2", "stock1"), {}),
        (with_one("B", "A"), {}),
        (with_one("APPL"), {"weights": {"AAPL": 0.5, "APPL": 0.5}}),
        ({"AAPL": LADDER}, {"means": {"cash": 1}, "weights": {"AAPL": 1, "cash": 1}}),
    ],
)
def test_honest_baskets_run_in_silence(quotes, options):
    with warnings.catch_warnings():
        warnings.simplefilter("error", InputWarning)
        assert len(option_bounds(quotes, strike=140, **options).assets) == 2
