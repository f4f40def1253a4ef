"""Tables in, fits out."""
