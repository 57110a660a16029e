"""The REST API: values, settings, users and the state of the controller."""
