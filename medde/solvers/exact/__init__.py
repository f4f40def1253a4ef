"""The univariate fits that need no grid."""
