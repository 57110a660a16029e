"""Users, their roles and their passwords, for every face that has a sign-in."""
