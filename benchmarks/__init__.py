"""Speed, as ratios against peers in one run. Each module's `run()` yields its findings."""
