"""HTML from templates, in which every value is escaped."""

from typing import Any

import jinja2

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader(__name__, "."), autoescape=True, trim_blocks=True, lstrip_blocks=True
)


def render(name: str, **values: Any) -> str:
    """The template `name`.html.jinja, filled in."""
    return _TEMPLATES.get_template(f"{name}.html.jinja").render(values)
