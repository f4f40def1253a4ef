"""A density's summary as HTML, with a sketch of its curve. This does not import matplotlib."""

from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np

_WIDTH, _HEIGHT, _POINTS = 220, 90, 111
_CELL = "text-align:left;padding:1px 12px 1px 0;vertical-align:top"


def summary_html(title: str, facts: Sequence[tuple[str, str]], density: Any = None) -> str:
    """The summary as an HTML table, with a sketch of a univariate density.

    Colours follow the notebook's theme. The CSS classes stop MathJax from typesetting users' text.
    """
    rows = "".join(
        f'<tr style="background:none"><th style="{_CELL};font-weight:normal;opacity:.7">'
        f'{escape(label)}</th><td style="{_CELL}">{escape(text)}</td></tr>'
        for label, text in facts
    )
    sketch = _sketch(density) if density is not None and density.dim == 1 else ""
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><b>{escape(title)}</b>'
        '<div style="display:flex;flex-wrap:wrap;gap:4px 24px;align-items:flex-start">'
        f'<table style="margin:4px 0;border:none">{rows}</table>{sketch}</div></div>'
    )


def _sketch(density: Any) -> str:
    """An SVG of the density, averaged over short intervals so that no spike is missed."""
    low, high = density.ppf(np.array([0.002, 0.998]) * (1 - getattr(density, "cure", 0.0)))
    masses = np.diff(density.cdf(np.linspace(low, high, _POINTS))) if low < high else np.zeros(1)
    if not masses.max() > 0:
        return ""
    across = np.linspace(1, _WIDTH - 1, len(masses))
    up = _HEIGHT - (_HEIGHT - 4) * masses / masses.max()
    points = " ".join(f"{x:.1f},{y:.1f}" for x, y in zip(across, up, strict=True))
    text = f'y="{_HEIGHT + 13}" font-size="11" fill="currentColor"'
    return (
        f'<svg width="{_WIDTH}" height="{_HEIGHT + 16}" role="img" aria-label="the density">'
        f'<polygon points="1,{_HEIGHT} {points} {_WIDTH - 1},{_HEIGHT}" fill="#0072B2" '
        f'fill-opacity=".25" stroke="#0072B2"/><text x="0" {text}>{low:.4g}</text>'
        f'<text x="{_WIDTH}" text-anchor="end" {text}>{high:.4g}</text></svg>'
    )
