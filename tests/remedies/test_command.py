"""Every remedy that the command offers is right: following it reads the right numbers.

A case has the words of the remedy, the run that draws them, and each run that follows them.
"""

import functools
import io
import re

import numpy as np
import pytest

from medde.io.tables import read_columns
from tests.remedies import files, flags
from tests.remedies.calls import advice
from tests.remedies.offers import OF_THE_COMMAND, never_drawn

CASES = [*files.CASES, *flags.CASES]
PYTHON_ONLY = r"(?<![-\w])(?<!--event )\w+=|\w\((x|\))|\bnp\.|\wWeights|\bNone\b|\boptions\b"


@functools.cache
def drawn(run):
    return run()[1]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case[0])
def test_a_remedy_works(case):
    words, faulty, *remedies = case
    assert re.search(words, drawn(faulty), re.MULTILINE), drawn(faulty)
    assert not re.search(PYTHON_ONLY, drawn(faulty))
    for remedy in remedies:
        status, told, values = remedy()
        assert status == 0, told
        assert not re.search(f"warning|{words}", told), told
        np.testing.assert_array_equal(values, remedy.values)


def from_a_text_stream():
    return advice(lambda: read_columns(io.StringIO("x\n1\n2\n")))


def test_a_text_stream_is_sent_to_its_buffer():
    assert "pass its .buffer" in from_a_text_stream()
    stream = io.TextIOWrapper(io.BytesIO(b"x\n1\n2\n"))
    assert read_columns(stream.buffer).values.tolist() == [[1], [2]]


def test_no_remedy_is_left_out():
    messages = [from_a_text_stream(), *(drawn(case[1]) for case in CASES)]
    left_out = never_drawn(OF_THE_COMMAND, messages)
    assert not left_out, "\n".join(left_out)
