"""What a program's process and `twinrack.testing` share, so that a test behaves as the controller does.

A program itself needs only `BadInput`, to catch it, and `Tags`, for type hints.
"""

from twinrack.programs.tags import BadInput, Tags

__all__ = ["BadInput", "Tags"]
