"""A Griffe extension that fits the docstrings to the API reference."""

import re

import griffe

PAGE = re.compile(r"\bdocs/([\w-]+\.md)")


class ForTheReference(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        """A page that a docstring names becomes a link, which the build checks like any other."""
        if obj.docstring:
            obj.docstring.value = PAGE.sub(r"[\g<0>](\1)", obj.docstring.value)

    def on_class_members(self, *, cls: griffe.Class, **_: object) -> None:
        """A member whose docstring begins with "Not public" is left out."""
        for name, member in list(cls.members.items()):
            if not member.is_alias and member.docstring and member.docstring.value.startswith("Not public"):
                cls.del_member(name)
