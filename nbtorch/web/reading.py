"""The reading options in the page's form and in its requests. They derive from `Layout`."""

from html import escape
from typing import Any

from nbtorch.layout.fronts import short_name
from nbtorch.layout.record import Kind, Option, options_for
from nbtorch.web.submission import options_in


def options_from(answers: object, kind: Kind) -> dict[str, Any]:
    """As a reader takes them. None of them is a path."""
    names = {short_name(name): name for name in options_for(kind)}
    return {names[key]: value for key, value in options_in(answers, names).items()}


def as_flags(options: dict[str, Any], kind: Kind) -> dict[str, Any]:
    """For the command that gives the same."""
    declared = options_for(kind)
    return {
        short_name(name): declared[name].parse(value) if declared[name].is_switch else value
        for name, value in options.items()
    }


def form_for(kind: Kind) -> str:
    """As HTML. Columns are chosen in the table, and have no field here."""
    options = options_for(kind).items()
    fields = [_field(name, option) for name, option in options if not name.endswith("_column")]
    return "\n".join(fields)


def _field(name: str, option: Option) -> str:
    attributes = f'name="{short_name(name)}" title="{escape(option.help)}"'
    if option.is_switch:
        control = f'<select {attributes}><option value="">no<option value="True">yes</select>'
    elif option.choices:
        choices = "".join(f"<option>{escape(choice)}" for choice in option.choices)
        control = f'<select {attributes}><option value="">from the file{choices}</select>'
    else:
        hint = f"such as {option.example}" if option.example else "from the file"
        control = f'<input {attributes} placeholder="{escape(hint)}">'
    return f"<label>{escape(option.label)} {control}</label>"
