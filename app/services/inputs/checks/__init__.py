"""Every check of the data."""
