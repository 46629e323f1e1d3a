import pytest

from tests.readers.samples import reader


@pytest.fixture
def sounding(tmp_path):
    return reader("sounding_file", tmp_path)


@pytest.fixture
def terrain(tmp_path):
    return reader("terrain_file", tmp_path)
