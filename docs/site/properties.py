"""Corrections to what the API reference reads from the source."""

import griffe


class CachedTables(griffe.Extension):
    """To users, a `cached_table` is an attribute."""

    def on_class_members(self, *, cls: griffe.Class, **_: object) -> None:
        for name, member in list(cls.members.items()):
            if isinstance(member, griffe.Function) and any(
                decorator.callable_path.endswith(".cached_table") for decorator in member.decorators
            ):
                table = griffe.Attribute(name, lineno=member.lineno, docstring=member.docstring)
                table.annotation = member.returns
                cls.set_member(name, table)


class SharedDescriptions(griffe.Extension):
    """Parameters that are described together would all get the first one's type and default."""

    def on_function(self, *, func: griffe.Function, **_: object) -> None:
        owner = func.parent if func.name == "__init__" else func
        for section in owner.docstring.parsed if owner.docstring else ():
            if section.kind is griffe.DocstringSectionKind.parameters:
                for described in section.value:
                    declared = func.parameters[described.name]
                    described.annotation, described.default = declared.annotation, declared.default
