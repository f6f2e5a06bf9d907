"""The widget that edits one setting."""

from collections.abc import Callable
from typing import Any

from PyQt6.QtWidgets import QWidget

from ui import _widgets as w
from ui._model import FormField, as_text, labelled, parse_levels


def field_input(
    field: FormField, value: Any, changed: Callable[[Any], object], *, levels: bool = False
) -> QWidget:
    """`changed` gets the new value, or None for a blank. With `levels`, it takes a factor's."""
    options: dict[Any, str] = {True: "yes", False: "no"} if field.kind == "boolean" else {}
    options |= {choice: as_text(choice) for choice in field.choices}
    made: Any
    if options and not levels:
        made = w.Choices(lambda: changed(made.value), field.help, 6)
        unset: dict[Any, str] = {None: "not set"} if field.default is None else {}
        value = field.default if value is None else value
        odd: dict[Any, str] = (
            {} if value is None or value in list(options) else {str(value): as_text(value)}
        )
        made.offer({**unset, **options, **odd}, next(iter(odd), value))
    else:
        parse = parse_levels if levels else field.parse
        tip = f"{field.help} {', '.join(options.values())}"
        made = w.entry(lambda text: changed(parse(text)), as_text(field.default), tip)
        made.setMinimumWidth(40)
        w.set_text(made, as_text(value))
    made.setAccessibleName(labelled(field.key))
    return made  # type: ignore[no-any-return]
