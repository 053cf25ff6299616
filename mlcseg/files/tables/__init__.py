"""Turning the rows of a text file or a sheet into maps. Start at ``blocks.table_maps``."""
