"""Fitting models to a history, and forecasting from each of its origins."""
