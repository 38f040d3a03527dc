"""Plotly figures from results and series."""
