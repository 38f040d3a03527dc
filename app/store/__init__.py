"""Tables and queries. No other package holds SQL."""
