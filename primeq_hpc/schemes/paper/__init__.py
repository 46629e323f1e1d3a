"""The finite-volume scheme of Bousquet et al.; docs/schemes.md has its equations."""
