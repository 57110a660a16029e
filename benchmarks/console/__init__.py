"""What the console takes: time to the screen, CPU and memory."""
