"""The average of penalised fits that `density` returns."""
