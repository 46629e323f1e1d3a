"""What `hydrostatic: false` adds: w, and a solve for the pressure. See docs/schemes.md."""
