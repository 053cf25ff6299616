"""Reading maps, saving and loading results, and exporting models."""
