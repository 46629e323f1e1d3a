"""From a YAML job file to checked runs, and their cost."""
