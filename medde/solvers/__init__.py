"""How it is solved: one algorithm a file, and the checks of their answers."""
