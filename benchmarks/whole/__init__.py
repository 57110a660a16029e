"""What the whole product costs, with the example plant."""
