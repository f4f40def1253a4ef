"""What was observed: checked points, weights, bins and ties."""
