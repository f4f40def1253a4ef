"""Drawing resamples, and fitting them in parallel."""
