"""Configuring the plant, as an admin does."""


def apply(controller, **sections):
    """Replace these sections of the plant file, and return what changed."""
    response = controller.api.put("/config", json=sections, timeout=60)
    assert response.is_success, response.text
    return response.json()
