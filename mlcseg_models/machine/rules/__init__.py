"""The built-in rules. Each module holds one rule's validation, flag and constraints."""
