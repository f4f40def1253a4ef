"""Tests, intervals and model selection, and the resampling runner that they share."""
