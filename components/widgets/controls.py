"""Widgets bound to the workspace's choices, so that settings outlive page switches and can be loaded from a
file."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import streamlit as st

from cutlens.analysis import Analysis
from cutlens.components.widgets.workspace import current

Store = Callable[[Any], None]


def binding(identity: str, value: Any, store: Store) -> dict[str, Any]:
    """The key and callback of a widget that must show `value`. If it holds another, it is replaced by a new
    one."""
    versions = st.session_state.setdefault("widget_versions", {})
    if st.session_state.get(f"{identity}-{versions.get(identity, 0)}", value) != value:
        versions[identity] = versions.get(identity, 0) + 1
    key = f"{identity}-{versions.get(identity, 0)}"
    return {"key": key, "on_change": lambda: store(st.session_state[key])}


def chosen(name: str, default: Any = None) -> Any:
    value = current().choices.get(name)
    if (
        value is None
        and default is None
        and name in Analysis.model_fields
        and not Analysis.model_fields[name].is_required()
    ):
        return Analysis.model_fields[name].default
    return default if value is None else value


def _bind(name: str, value: Any, store: Store | None = None, place: str = "") -> dict[str, Any]:
    return binding(f"choice-{place}{name}", value, store or (lambda new: current().choose(name, new)))


def select(
    label: str,
    name: str,
    options: Sequence[Any] | Mapping[Any, str],
    default: Any = None,
    optional: bool = False,
    store: Store | None = None,
    place: str = "",
    **extra: Any,
) -> Any:
    """Options are shown as plain text, so they may hold the user's own words."""
    values, value = list(options), chosen(name, default)
    labels = options if isinstance(options, Mapping) else {}
    value = value if value in values else None
    keep = store or (lambda new: current().choose(name, new))
    if optional:
        values, value = ["", *values], value or ""
    index = None if value is None else values.index(value)
    return (
        st.selectbox(
            label,
            values,
            index,
            lambda option: labels.get(option, str(option) or "(none)"),
            **_bind(name, value, lambda new: keep(new or None), place),
            **extra,
        )
        or None
    )


def several(
    label: str,
    name: str,
    options: Sequence[str],
    default: Sequence[str] = (),
    store: Store | None = None,
    place: str = "",
    placeholder: str = "(none)",
    **extra: Any,
) -> list[str]:
    value = [one for one in chosen(name) or () if one in options] or list(default)
    return st.multiselect(
        label,
        options,
        value,
        select_all=False,
        placeholder=placeholder,
        **_bind(name, value, store, place),
    )


def segments(
    label: str,
    name: str,
    options: Mapping[Any, str],
    default: Any = None,
    store: Store | None = None,
    **extra: Any,
) -> Any:
    """For our own words only: the options are rendered as Markdown."""
    value = chosen(name, default)
    value = value if value in options else next(iter(options))
    return st.segmented_control(
        label,
        list(options),
        default=value,
        required=True,
        format_func=options.__getitem__,
        **_bind(name, value, store),
        **extra,
    )


def switch(label: str, name: str, **extra: Any) -> bool:
    return st.checkbox(label, bool(chosen(name)), **_bind(name, bool(chosen(name))), **extra)


def number(label: str, name: str, lowest: Any = None, highest: Any = None, **extra: Any) -> Any:
    # An optional number must be declared empty, or the widget cannot be cleared again.
    value, bound = chosen(name), _bind(name, chosen(name))
    st.session_state[bound["key"]] = value
    return st.number_input(label, lowest, highest, None, **bound, **extra)


def resampling() -> None:
    number("Resamples", "resamples", 0, 100_000, placeholder="2,000 for tests, 500 for intervals")
    number("Seed", "seed", 0, help="The same seed gives the same result.")
