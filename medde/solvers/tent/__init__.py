"""The multivariate log-concave MLE.

Its log density is a tent: the least concave function above given heights at the observations.
"""
