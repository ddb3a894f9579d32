"""Print the public interface of whichever Groundtone is on the path, as JSON: a fact a key.

An addition adds facts and changes none, unless it is something that a user must now give.
"""

import enum
import inspect
import json
import typing

import typer.main
from pydantic import BaseModel

import groundtone
from groundtone.cli import app
from hil.scenarios import SCENARIOS
from survey.settings import Settings


def of_command(command, path):
    yield f"{path} needs", [p.opts[0] for p in command.params if p.required and is_flag(p)]
    positional = [p for p in command.params if not is_flag(p)]
    yield f"{path} needs arguments", sum(p.required for p in positional)
    named = [(flag, p) for p in command.params if is_flag(p) for flag in p.opts + p.secondary_opts]
    for name, p in [*enumerate(positional), *named]:
        # To a user, a repeatable flag that defaults to None is one that defaults to no values.
        yield f"{path} {name}", [p.nargs, p.multiple, p.default or () if p.multiple else p.default]
        declared = inspect.signature(command.callback, eval_str=True).parameters[p.name]
        yield from of_type(declared.annotation, f"{path} {name}")
    for name, verb in getattr(command, "commands", {}).items():
        yield from of_command(verb, f"{path} {name}")


def is_flag(parameter):
    return parameter.param_type_name == "option"


def of_section(section, path):
    fields = section.model_fields
    yield f"{path} needs", sorted(key for key, field in fields.items() if field.is_required())
    for key, field in fields.items():
        default = None if field.is_required() else field.get_default(call_default_factory=True)
        yield f"{path}.{key}", "a section" if isinstance(default, BaseModel) else default
        yield from of_type(field.annotation, f"{path}.{key}")


def of_type(annotation, path):
    """The keys and the choices within a type, however deep."""
    if typing.is_typeddict(annotation):
        for key, inner in typing.get_type_hints(annotation).items():
            yield f"{path}.{key}", key in annotation.__required_keys__
            yield from of_type(inner, f"{path}.{key}")
    elif typing.get_origin(annotation) is typing.Literal:
        for choice in typing.get_args(annotation):
            yield f"{path} may be {choice}", True
    elif typing.get_origin(annotation):
        for inner in typing.get_args(annotation):
            yield from of_type(inner, path)
    elif inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        yield from of_section(annotation, path)
    elif inspect.isclass(annotation) and issubclass(annotation, enum.Enum):
        for choice in annotation:
            yield f"{path} may be {choice.value}", True
    elif annotation in (bool, int, float, str):
        yield f"{path} may be a {annotation.__name__}", True


def of_function(function, path):
    parameters = inspect.signature(function).parameters.values()
    yield f"{path} needs", [p.name for p in parameters if p.default is p.empty]
    for position, p in enumerate(parameters):
        yield f"{path}({p.name})", [p.kind is p.KEYWORD_ONLY or position, p.kind.name, p.default]


def of_public_name(name):
    value = getattr(groundtone, name)
    yield name, True
    if inspect.isfunction(value):
        yield from of_function(value, name)
    elif typing.is_typeddict(value):
        yield from of_type(value, name)
    else:
        for base in value.__mro__:
            if base.__name__ in groundtone.__all__ or base.__module__ == "builtins":
                yield f"{name} is a {base.__name__}", True
        for method, function in inspect.getmembers(value, inspect.isfunction):
            if method.endswith("__") or not method.startswith("_"):
                yield from of_function(function, f"{name}.{method}")


if __name__ == "__main__":
    facts = dict(of_command(typer.main.get_command(app), "groundtone"))
    facts |= {f"groundtone hil {name}": True for name in SCENARIOS}
    facts |= dict(of_section(Settings, "site"))
    facts |= {key: value for name in groundtone.__all__ for key, value in of_public_name(name)}
    print(json.dumps(facts, default=str))
