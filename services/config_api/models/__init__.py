"""What operations take and give, with the limits of every input."""
