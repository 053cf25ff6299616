"""From the rows of a text file or a sheet to maps; ``blocks.table_maps`` is the way in."""
