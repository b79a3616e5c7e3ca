"""What a group of settings is made of."""

import msgspec

Rule = tuple[bool, str]
"""Whether it holds, and the message if it does not."""


class Part(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    def rules(self) -> list[Rule]:
        """The checks that are made when settings are built.

        Returns:
            For each, whether it holds, and the message if it does not.
        """
        return []


def flag(name: str, text: str) -> msgspec.Meta:
    return msgspec.Meta(title=name, description=text)
