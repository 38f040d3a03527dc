"""From aligned forecasts to losses, comparisons, VaR backtests, the decision and its verdict."""
