"""What the OPC UA server costs, and how fast it tells of a change."""
