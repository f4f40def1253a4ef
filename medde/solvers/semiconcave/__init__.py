"""The MLE among densities exp(concave + c|x|²), for the test of log-concavity."""
