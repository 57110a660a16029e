"""What the other models share."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

Whole = Annotated[int, Field(strict=True)]
"""A number in a body. Neither `"5"` nor `true` is taken for one."""


class Input(BaseModel):
    """A misspelt field is refused, since ignoring it would look like success."""

    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True, hide_input_in_errors=True)


class View(BaseModel):
    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)
