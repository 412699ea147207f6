"""Makes Bokeh remember the defaults of its properties.

Bokeh works a default out and validates it again on every read, and building and sending one page reads tens of
thousands. That was over half of the server's time for a page, during which it answers nobody else.
"""

from functools import cache
from typing import Any

from bokeh.core.property.descriptors import PropertyDescriptor

_UNKNOWN = object()


@cache
def remember_defaults() -> None:
    """Only plain values that depend on the class alone are kept, so no document changes."""
    if not all(hasattr(PropertyDescriptor, name) for name in ("_get_default", "has_unstable_default")):
        return
    default_of, varies = PropertyDescriptor._get_default, PropertyDescriptor.has_unstable_default
    defaults: dict[tuple[type, str], Any] = {}
    varying: dict[tuple[type, str], bool] = {}

    def has_unstable_default(self: Any, model: Any) -> bool:
        if (key := (type(model), self.name)) not in varying:
            varying[key] = varies(self, model)
        return varying[key]

    def get_default(self: Any, model: Any) -> Any:
        if model.themed_values():
            return default_of(self, model)
        if (value := defaults.get(key := (type(model), self.name), _UNKNOWN)) is _UNKNOWN:
            value = default_of(self, model)
            if isinstance(value, str | int | float | None) and not has_unstable_default(self, model):
                defaults[key] = value
        return value

    PropertyDescriptor._get_default, PropertyDescriptor.has_unstable_default = get_default, has_unstable_default
