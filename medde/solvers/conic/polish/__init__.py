"""Finish a conic answer by Newton's method on the optimality conditions."""
