"""`density`: many penalised fits, averaged by how well they describe the data."""
