"""What a user can do, with its role check and its audit event. Nothing here knows of HTTP."""
