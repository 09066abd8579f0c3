"""One module for each kind of evidence on a car. Each says what it proves, and nothing else."""
