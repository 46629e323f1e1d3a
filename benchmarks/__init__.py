"""`make bench`: speeds as ratios within one run. Run nothing else meanwhile."""
