"""opcua-server: the whole plant in one OPC UA address space."""
