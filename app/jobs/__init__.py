"""Long runs: the durable queue and the process pool."""
