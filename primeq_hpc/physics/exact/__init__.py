"""Known solutions, against which a run measures its errors."""
