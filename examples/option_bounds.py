"""Bound a call on a basket of four stocks from the prices of calls on each, and show the hedge."""

from pathlib import Path

import infimum

quotes = infimum.read_quotes(Path(__file__).with_name("quotes.csv"))
for strike in (150, 170, 190):
    result = infimum.option_bounds(quotes, strike=strike, max_price=400)
    print(f"strike {strike}: between {result.lower_bound:.4f} and {result.upper_bound:.4f}")

hedge = result.upper_hedge
print(f"This never pays less than the last option: {hedge.cash:.4f} in cash, and")
for position, quote in zip(hedge.positions, hedge.quotes, strict=True):
    if abs(position) > 1e-9:
        print(f"{position:8.4f} {quote}")
