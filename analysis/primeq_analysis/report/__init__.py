"""What `primeq analyze` prints and `primeq report` writes, from one list of sections."""
