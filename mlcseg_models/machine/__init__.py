"""The collimator, its rules, and the openings that they allow."""
