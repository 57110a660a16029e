"""The boards that ship with twinrack, one TOML file each."""
