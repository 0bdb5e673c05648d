"""Widgets bound to the workspace, so that settings outlive page switches and can be loaded from a
file."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import streamlit as st

from cutlens.components.control_names import in_page_words
from cutlens.components.widgets import session
from cutlens.components.widgets.session import current
from cutlens.errors import SettingsError

Store = Callable[[Any], None]
MOST_OFFERED = 2000  # columns in a list to choose from


def binding(identity: str, value: Any, store: Store) -> dict[str, Any]:
    """The key and callback of a widget that must show `value`. If it holds another, it is replaced by a new
    one."""
    identity = f"{identity}-{session.this_tab()}-{session.current_serial()}"
    versions = st.session_state.setdefault("widget_versions", {})
    if st.session_state.get(f"{identity}-{versions.get(identity, 0)}", value) != value:
        versions[identity] = versions.get(identity, 0) + 1
    key = f"{identity}-{versions.get(identity, 0)}"
    keep = session.callback(identity, store)

    def changed() -> None:
        nonlocal value
        # A request that was on its way when the widget was taken away reports its last value as a change.
        if st.session_state[key] == value:
            return
        value = st.session_state[key]
        try:
            keep(value)
        except SettingsError as problem:
            # Only a number can be refused, so the message holds none of the user's words.
            st.toast(f"That value was not used. {in_page_words(str(problem))}")

    return {"key": key, "on_change": changed}


def button(label: str, key: str | None = None, **changes: Any) -> None:
    """Draw a button that makes these `changes` to the workspace. Its `label` is read as Markdown."""
    change = session.callback(key or label, lambda: current().change(**changes))
    st.button(label, key, on_click=change)


def chosen(name: str, default: Any = None) -> Any:
    """The value of the setting, or the part of the view, of this name; `default` if that is None."""
    value = current().get(name)
    return default if value is None else value


def _storing(name: str) -> Store:
    return lambda value: current().change(**{name: value})


def bind(name: str, value: Any, store: Store | None = None, place: str = "") -> dict[str, Any]:
    """The `binding` of a widget to the setting, or the part of the view, of this name."""
    return binding(f"choice-{place}{name}", value, store or _storing(name))


def select(
    label: str,
    name: str,
    options: Sequence[Any] | Mapping[Any, str],
    default: Any = None,
    optional: bool = False,
    place: str = "",
    store: Store | None = None,
    **extra: Any,
) -> Any:
    """Draw a drop-down list bound to the setting `name`, and return the choice or None.

    Options are shown as plain text, so they may hold the user's own words.
    """
    values, value = list(options), chosen(name, default)
    labels = options if isinstance(options, Mapping) else {}
    value = value if value in values else None
    if optional:
        values, value = ["", *values], value or ""
    index = None if value is None else values.index(value)
    bound = bind(name, value, lambda new: (store or _storing(name))(new or None), place)
    picked = st.selectbox(label, values, index, lambda o: labels.get(o, str(o) or "(none)"), **bound, **extra)
    return picked or None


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
    """Draw a multi-select list bound to the setting `name`, and return the options chosen."""
    value = [one for one in chosen(name) or () if one in options] or list(default)
    return st.multiselect(
        label,
        options,
        value,
        select_all=False,
        placeholder=placeholder,
        **extra,
        **bind(name, value, store, place),
    )


def segments(
    label: str,
    name: str,
    options: Mapping[Any, str],
    default: Any = None,
    store: Store | None = None,
    place: str = "",
    **extra: Any,
) -> Any:
    """Draw a row of buttons bound to the setting `name`, and return the one chosen.

    For our own words only: the options are rendered as Markdown.
    """
    value = chosen(name, default)
    value = value if value in options else next(iter(options))
    return st.segmented_control(
        label,
        list(options),
        default=value,
        required=True,
        format_func=options.__getitem__,
        **bind(name, value, store, place),
        **extra,
    )


def switch(label: str, name: str, **extra: Any) -> bool:
    """Draw a checkbox bound to the setting `name`, and return whether it is ticked."""
    return st.checkbox(label, bool(chosen(name)), **bind(name, bool(chosen(name))), **extra)


def number(label: str, name: str, lowest: Any = None, highest: Any = None, **extra: Any) -> Any:
    """Draw a box for a number bound to the setting `name`, and return its value; None if it is empty."""
    # An optional number must be declared empty, or the widget cannot be cleared again.
    value, bound = chosen(name), bind(name, chosen(name))
    st.session_state[bound["key"]] = value
    return st.number_input(label, lowest, highest, None, **bound, **extra)


def words(label: str, name: str, place: str = "", **extra: Any) -> None:
    """Draw a box for a line of text bound to the setting `name`; an empty one resets the setting."""
    value = chosen(name, "")
    st.text_input(
        label, value, 80, **bind(name, value, lambda new: _storing(name)(new.strip() or None), place), **extra
    )


def resampling(usual: str = "2,000 for tests, 500 for intervals") -> None:
    """Draw the boxes for the number of resamples and the seed."""
    number("Resamples", "resamples", 0, 100_000, placeholder=usual)
    number("Seed", "seed", 0, help="The same seed gives the same result.")
