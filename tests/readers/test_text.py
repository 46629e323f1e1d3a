from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from primeq_hpc import InputError
from primeq_hpc.readers.text import decode

WESTERN = ["name: Föhn", "T (°C);Td (°C)", "1000,15.2,3", "# Température à 2 m — été", "%%%===--"]
OTHER = ["p (hPa),T (°C),θ", "# 山 ± µ, in metres", "# snow ☃☃☃☃ at the top"]
UNICODE = ["utf-8", "utf-8-sig", *(f"utf-{n}{e}" for n in (16, 32) for e in ("", "-le", "-be"))]


@pytest.mark.parametrize("encoding", [*UNICODE, "cp1252"])
@given(data=st.data())
def test_a_short_file_gives_its_text_back(encoding, data):
    lines = st.sampled_from(WESTERN + OTHER * (encoding in UNICODE))
    text = "\n".join(data.draw(st.lists(lines, min_size=1, max_size=5)))
    assert decode(text.encode(encoding), Path("a")) == text


def test_numbers_in_binary_are_no_text():
    with pytest.raises(InputError, match=r"a\.bin is not plain text"):
        decode(bytes(range(256)) + bytes(9), Path("a.bin"))
