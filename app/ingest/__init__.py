"""A saved file in, a table out."""

from app.ingest.options import ReadOptions
from app.ingest.reader import Reading, read_file, warm_up
from app.ingest.table import Stamps, Table

__all__ = ["ReadOptions", "Reading", "Stamps", "Table", "read_file", "warm_up"]
