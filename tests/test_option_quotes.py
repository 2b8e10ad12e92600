import json
from pathlib import Path

import pytest

from infimum.applications.options import Quote, read_quotes
from infimum.cli.main import main
from infimum.common.errors import InputError

EXAMPLE = str(Path(__file__).parents[1] / "examples" / "quotes.csv")
EXPECTED = (Quote("Nestlé", 1000, 12.5), Quote("Nestlé", 1100, 3.25))


def written(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "quotes.csv"
    path.write_bytes(text.encode(encoding))
    return path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "asset,strike,price\nNestlé,1000,12.5\nNestlé,1100,3.25",
        "Kurse;;\r\n;;\r\nASSET;Strike;Price\r\nNestlé;1.000;12,50 €\r\n;;\r\nNESTLÉ;1.100;3,25 €\r\n",
        'Type\tPrice (USD)\tTicker\tStrike Price\nEuropean\t$12.50\tNestlé\t"1,000"\n'
        "European\tUSD 3.25\tNestlé\t1100\n",
        "asset,strike,price,note\nNestlé,1000,12.5,x\nNestlé,1100,3.25,\nSource: the exchange\n",
        "asset,strike,price\nNestlé,1000,12.5\nNestlé,1100,3.25\nTotal,2100,15.75\n",
        "asset,type,strike,price\nNestlé,call,1000,12.5\nNestlé,call,1100,3.25\nTotal,,2100,15.75\n",
    ],
)
def test_spreadsheet_dialects(tmp_path, text, encoding):
    assert read_quotes(written(tmp_path, text, encoding)) == EXPECTED


def test_bids_asks_and_puts(tmp_path):
    text = "asset,type,strike,bid,ask,last\nA,Call,100,8,9,7\nA,P,90,-,1,\nA,c,110,,,2\n"
    assert read_quotes(written(tmp_path, text)) == (
        Quote("A", 100, bid=8, ask=9),
        Quote("A", 90, bid=0, ask=1, kind="put"),
        Quote("A", 110, 2),
    )


def test_puts_are_recognised_under_any_heading(tmp_path):
    quotes = read_quotes(written(tmp_path, "strike,price,C/P\n100,3,C\n90,2,P\n"))
    assert [quote.kind for quote in quotes] == ["call", "put"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no header row"),
        ("asset,strike,price\n", "1 to"),
        ("asset,strike,price\nA,100,abc\n", "line 2, column 'price'"),
        ("asset,strike,price\nA,100,\n", "line 2, column 'price'"),
        ("asset,strike,price\nA,100,1\nA,110,-1\n", "line 3: the price"),
        ("asset,strike,price\n,100,1\n", "name is missing"),
        ("asset,strike,bid,ask\nA,100,3,2\n", "line 2.*arbitrage"),
        ("asset,strike,price,type\nA,100,3,call\nA,110,2,swap\n", "line 3.*neither call nor put"),
        ("asset,strike,price,expiry\nA,100,3,March\nA,110,2,June\n", "line 3.*expire together"),
        ("Aktie,strike,price\nA,100,3\nB,110,2\n", "rename the column 'Aktie'"),
        ("asset,strike,price,type\nA,100,3,Kauf\nA,110,2,Verkauf\n", "neither call nor put"),
        ("strike,bid,ask,bid,ask\n100,1,2,3,4\n", "2 columns named bid"),
    ],
)
def test_bad_files(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_quotes(written(tmp_path, text))


def test_command_prints_json(capsys):
    flags = ["--weights", "1/4,0.25,0.25,0.25", "--strike", "160", "--max-price", "400", "--json"]
    assert main(["option-bounds", EXAMPLE, *flags]) == 0
    record = json.loads(capsys.readouterr().out)
    assert (record["lower_bound"], record["upper_bound"]) == pytest.approx((26.27083333, 33.465625))
    assert sum(record["upper_distribution"]["probabilities"]) == pytest.approx(1)
    assert record["upper_hedge"]["cost"] == record["upper_bound"]


def test_command_prints_hedges_and_estimates(capsys):
    assert main(["option-bounds", EXAMPLE, "--weights", "FB=1", "--strike", "175", "--details"]) == 0
    assert "0.5  FB call at strike 170" in capsys.readouterr().out
    assert (
        main(["option-bounds", "--means", "100", "--covariance", "900", "--strike", "100", "--estimate", "3"])
        == 0
    )
    assert "not bounds" in capsys.readouterr().out


def test_command_names_the_lines_that_admit_arbitrage(tmp_path, capsys):
    path = written(tmp_path, "asset,strike,price\nA,90,15\nA,100,11\nA,110,3\n")
    assert main(["option-bounds", str(path), "--strike", "105"]) == 2
    assert "sell 1 A call at strike 100 (price 11, line 3)" in capsys.readouterr().err


def test_a_company_called_total_keeps_its_quote(tmp_path):
    quotes = read_quotes(written(tmp_path, "asset,strike,price\nBP,30,2\nBP,35,1\nTotal,60,4\n"))
    assert [quote.asset for quote in quotes] == ["BP", "BP", "Total"]


@pytest.mark.parametrize("other", ["Nestle\u0301", "NESTLÉ", "Ｎestlé", "Nest\u200blé"])
def test_other_forms_of_a_name_are_one_asset(other, tmp_path):
    quotes = read_quotes(written(tmp_path, f"asset,strike,price\nNestlé,80,9\n{other},90,3\n"))
    assert [quote.asset for quote in quotes] == ["Nestlé", "Nestlé"]


def test_names_that_differ_by_a_stop_are_not_guessed(tmp_path):
    with pytest.raises(InputError, match=r"line 3.*'Acme Inc\.'.*'Acme Inc' of line 2"):
        read_quotes(written(tmp_path, "asset,strike,price\nAcme Inc,80,9\nAcme Inc.,90,3\n"))


@pytest.mark.parametrize("units", [",-,$", ",(USD),[in EUR]"])
def test_a_row_of_units_is_skipped(units, tmp_path):
    quotes = read_quotes(written(tmp_path, f"asset,strike,price\n{units}\nA,80,9\n"))
    assert [(quote.strike, quote.ask) for quote in quotes] == [(80, 9)]


def test_a_row_added_in_another_encoding_keeps_its_asset(tmp_path):
    path = tmp_path / "quotes.csv"
    utf8 = "asset,strike,price\nNestlé,80,9\nNestlé,90,3\n".encode()
    path.write_bytes(utf8 + "Nestlé,100,1\n".encode("cp1252"))
    assert [quote.asset for quote in read_quotes(path)] == ["Nestlé"] * 3
