"""Maps and problems as a command line or a TOML file asks for them."""
