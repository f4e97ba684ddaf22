"""Checking a JSON document against a pydantic model, with errors that name the field."""

from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ucbench.errors import InputError
from ucbench.formats.text import brief

Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Series = Annotated[list[Number], Field(fail_fast=True)]


class Record(BaseModel):
    """Base of the file schemas."""

    model_config = ConfigDict(defer_build=True)


R = TypeVar("R", bound=BaseModel)


def validated(schema: type[R], document: Any) -> R:
    """`document` as a `schema`, or an error about its first bad field."""
    try:
        return schema.model_validate(document)
    except ValidationError as error:
        first = error.errors(include_url=False)[0]
    steps = (f"[{step}]" if isinstance(step, int) else f".{step}" for step in first["loc"])
    field = "".join(steps).removeprefix(".") or "the entry"
    if first["type"] == "missing":
        raise InputError(f"{field} is missing")
    problem = first["msg"].replace("Input should", "should")
    if first["type"] in ("model_type", "dict_type"):
        problem = "should be an object"
    raise InputError(f"{field} is {brief(first['input'])}: {problem}")
