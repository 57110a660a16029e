"""What the alarms service shares with the faces that show and acknowledge alarms."""
