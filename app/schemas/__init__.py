"""Requests and results. Their descriptions are the API reference."""
