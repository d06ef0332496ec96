"""Values and comments as TOML. The standard library reads TOML, but does not write it."""

import json
import textwrap

from nbtorch.values.display import printable


def toml_value(value: object) -> str:
    """A text, a number, a truth value, or a list of those. JSON spells them as TOML does."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def toml_comment(text: str) -> str:
    return textwrap.fill(printable(text), 100, initial_indent="# ", subsequent_indent="# ")
