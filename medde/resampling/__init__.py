"""Drawing resamples, and the one runner that fits them in parallel."""
