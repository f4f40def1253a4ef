"""Every remedy that a message offers is right: the call that follows it succeeds, in silence.

A case has the words of the remedy, the call that draws them, and each call that follows them.
"""

import functools
import re

import pytest

from tests.remedies import fits, inference, observed, surroundings
from tests.remedies.calls import advice
from tests.remedies.offers import OF_THE_COMMAND, PACKAGE, never_drawn

CASES = [*fits.CASES, *observed.CASES, *inference.CASES, *surroundings.CASES]
drawn = functools.cache(advice)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("case", CASES, ids=lambda case: case[0])
def test_a_remedy_works(case):
    words, faulty, *remedies = case
    assert re.search(words, drawn(faulty)), drawn(faulty)
    for remedy in remedies:
        result = remedy()
        assert not hasattr(result, "report") or result.report.converged


def test_no_remedy_is_left_out():
    paths = set(PACKAGE.rglob("*.py")) - OF_THE_COMMAND
    left_out = never_drawn(paths, [drawn(case[1]) for case in CASES])
    assert not left_out, "\n".join(left_out)
