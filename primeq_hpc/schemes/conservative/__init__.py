"""A flux-form scheme whose answers converge; docs/schemes.md has its equations."""
