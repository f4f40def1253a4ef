"""The multivariate log-concave MLE, whose log density is a tent over the observations."""
