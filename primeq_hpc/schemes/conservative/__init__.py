"""A flux-form scheme whose answers converge; docs/conservative-scheme.md has its equations."""
