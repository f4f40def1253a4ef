"""The problems in cvxpy's terms. Importing this package imports cvxpy."""

from medde.model.conic.univariate import Dual, Primal

__all__ = ["Dual", "Primal"]
