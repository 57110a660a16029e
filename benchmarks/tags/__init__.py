"""What tags cost."""
