"""Real data sets, with their sources."""

from medde.datasets.bundled import (
    load_faithful,
    load_lung,
    load_pancreas,
    load_reliability,
    load_star_velocities,
    load_stars,
)
from medde.datasets.guvenen import fetch_guvenen

__all__ = [
    "fetch_guvenen",
    "load_faithful",
    "load_lung",
    "load_pancreas",
    "load_reliability",
    "load_star_velocities",
    "load_stars",
]
