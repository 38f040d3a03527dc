"""A request becomes aligned market data, point forecasts and VaR forecasts, which are checked."""
