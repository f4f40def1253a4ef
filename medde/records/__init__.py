"""How an object describes itself for saving as JSON."""
