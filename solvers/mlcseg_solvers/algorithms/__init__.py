"""The combinatorial algorithms, a folder for each family."""
