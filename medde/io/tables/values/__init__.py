"""Read the cells of a column as numbers, events or labels."""
