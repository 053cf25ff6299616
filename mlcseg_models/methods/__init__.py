"""What a method says about itself, and the registry that holds methods."""
