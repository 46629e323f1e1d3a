"""Run files, checkpoints and results.h5; docs/files.md describes them."""
