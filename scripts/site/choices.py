"""An extension of Griffe, which reads the docstrings for the site."""

import re

import griffe

CHOICES = re.compile(r"^(\w+ : )\{(.*)\}", re.MULTILINE)


class PlainChoices(griffe.Extension):
    """Griffe takes the first of `{"a", "b"}` for the default, and the others for names of types."""

    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        if obj.docstring:
            obj.docstring.value = CHOICES.sub(r"\1one of \2", obj.docstring.value)
