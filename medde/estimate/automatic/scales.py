"""Changes of variable, under which skewed, heavy-tailed or bounded data look simple."""

import math
from dataclasses import dataclass

import numpy as np

from medde.arrays import FloatArray
from medde.densities.averaged.members import ScaleName


@dataclass(frozen=True)
class Scale:
    """An increasing map from x to a working variable z, through t = (x - origin) / unit.

    z is t ("linear"), asinh t, log t, -log(-t) ("mirrored log") or log(t / (1 - t)) ("logit").
    """

    name: ScaleName
    origin: float
    unit: float

    @property
    def compresses(self) -> tuple[bool, bool]:
        """Whether the lower and the upper tail are logarithmic, so that they can be power laws."""
        return self.name in ("asinh", "mirrored log"), self.name in ("asinh", "log")

    @property
    def poles(self) -> tuple[bool, bool]:
        """Whether z is infinite at a finite x, below and above."""
        return self.name in ("log", "logit"), self.name in ("mirrored log", "logit")

    def forward(self, x: FloatArray) -> FloatArray:
        """z, which is infinite at a pole and beyond it."""
        with np.errstate(over="ignore", divide="ignore"):
            t = (x - self.origin) / self.unit
            match self.name:
                case "linear":
                    return t
                case "asinh":
                    return np.arcsinh(t)
                case "log":
                    return np.log(np.maximum(t, 0))
                case "mirrored log":
                    return -np.log(np.maximum(-t, 0))
                case "logit":
                    return np.log(np.maximum(t, 0)) - np.log(np.maximum(1 - t, 0))

    def inverse(self, z: FloatArray) -> FloatArray:
        """x, which is infinite where it would overflow."""
        with np.errstate(over="ignore"):
            match self.name:
                case "linear":
                    t = z
                case "asinh":
                    t = np.sinh(z)
                case "log":
                    t = np.exp(z)
                case "mirrored log":
                    t = -np.exp(-z)
                case "logit":
                    t = 1 / (1 + np.exp(-z))
            return self.origin + self.unit * t

    def log_stretch(self, z: FloatArray) -> FloatArray:
        """log(dx / dz), at finite z."""
        match self.name:
            case "linear":
                logs = np.zeros_like(z)
            case "asinh":
                logs = np.abs(z) + np.log1p(np.exp(-2 * np.abs(z))) - math.log(2)
            case "log":
                logs = z
            case "mirrored log":
                logs = -z
            case "logit":
                logs = -np.abs(z) - 2 * np.log1p(np.exp(-np.abs(z)))
        return logs + math.log(self.unit)
