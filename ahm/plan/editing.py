"""Changes to a plan's text that leave the rest of it, with its comments, as it was written."""

import re
from typing import Any

import tomlkit

from ahm.plan.named_files import Keys, value_at
from ahm.support.errors import file_fault
from ahm.tables.text import decode


class PlanText:
    def __init__(self, content: bytes, source: str) -> None:
        self._line_end = "\r\n" if b"\r\n" in content else "\n"
        try:
            self._document = tomlkit.parse(decode(content, source)[0])
        except tomlkit.exceptions.TOMLKitError as error:
            raise file_fault(source, f"can't be changed by a form ({error}); change it in a text editor") from None

    def at(self, keys: Keys) -> Any:
        return value_at(self._document, keys)

    def comment_at(self, keys: Keys) -> str:
        """That at the end of the value's line."""
        trivia = getattr(self.at(keys), "trivia", None)
        return trivia.comment.lstrip("# ") if trivia else ""

    def comment_above(self, name: str) -> str:
        """The line above a parameter's, if that is a comment which heads no other."""
        text = tomlkit.dumps(self._document)
        found = re.search(rf"^#(.*)\n{re.escape(name)} *=.*\n(?!\w)", text, re.MULTILINE)
        return found[1].strip() if found else ""

    def set_comment(self, keys: Keys, comment: str) -> None:
        """A value whose keys are dotted has no one line to put it on."""
        if trivia := getattr(self.at(keys), "trivia", None):
            trivia.comment = f"# {comment}"
            trivia.comment_ws = trivia.comment_ws or "  "

    def set(self, keys: Keys, value: Any) -> None:
        """None removes the key. A table on the way is made if need be."""
        *way, last = keys
        table: Any = self._document
        for key in way:
            if isinstance(key, str) and key not in table:
                table[key] = tomlkit.table()
            table = table[key]
        if value is None:
            table.pop(last, None)
        elif isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
            table[last] = int(value)
        else:
            table[last] = value

    @property
    def content(self) -> bytes:
        return tomlkit.dumps(self._document).replace("\n", self._line_end).encode()
