"""Mixtures of log-concave densities, fitted by EM."""
