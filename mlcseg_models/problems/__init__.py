"""The problems. Each is an immutable, validated statement of a map, rules and an objective."""
