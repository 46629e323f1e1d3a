"""The finite-volume scheme of Bousquet et al.; docs/paper-scheme.md has its equations."""
