"""Checking a JSON document against a pydantic model, with errors that name the field."""

from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field, PlainValidator, TypeAdapter, ValidationError

from ucbench.errors import InputError
from ucbench.formats.text import brief

Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Series = Annotated[list[Number], Field(fail_fast=True)]


def _or_one_a_scenario(kind: Any, depth: int) -> PlainValidator:
    """Takes a `kind`, which is lists `depth` deep, or a list of those.

    The first entry says which. A plain union would report the faults of both readings.
    """
    config = ConfigDict(defer_build=True)
    one, several = TypeAdapter(kind, config=config), TypeAdapter(list[kind], config=config)

    def validate(values: Any) -> Any:
        first = values
        for _ in range(depth):
            first = first[0] if isinstance(first, list) and first else None
        return (several if isinstance(first, list) else one).validate_python(values)

    return PlainValidator(validate)


ScenarioSeries = Annotated[list[Any], _or_one_a_scenario(Series, 1)]
ScenarioTable = Annotated[list[Any], _or_one_a_scenario(list[Series], 2)]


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
