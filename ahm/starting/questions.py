"""Questions as data, which a terminal asks one at a time and a form can show together."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ahm.support.errors import InputError


@dataclass(frozen=True)
class Choice:
    """The `text` that is shown, and the `value` that it stands for."""

    text: str
    value: Any


@dataclass(frozen=True)
class Question:
    """`keyword` is the keyword of `init`, or the reading option, that it answers.

    An answer is a choice's value, or the user's own text. The `default` need not be among the `choices`, which may be
    none. `table` says which file or sheet it is about, if it can be asked of each.
    """

    keyword: str
    text: str
    choices: tuple[Choice, ...] = ()
    default: Choice | None = None
    table: str | None = None
    ignores_other_text: bool = False

    @property
    def name(self) -> str:
        """What its answer is filed under."""
        if self.table is None:
            return self.keyword
        return f"{self.keyword} of {self.table}"

    def value_of(self, reply: str) -> Any:
        """The answer that a reply in words stands for."""
        values = {choice.text: choice.value for choice in (self.default, *self.choices) if choice}
        if self.ignores_other_text:
            return values.get(reply)
        return values.get(reply, reply)


def literal_choices(texts: Iterable[str]) -> tuple[Choice, ...]:
    """Choices that stand for their own words."""
    return tuple(Choice(text, text) for text in texts)


class Unanswered(Exception):
    """The work can't go on until the last question that was asked has a reply."""


@dataclass
class Transcript:
    """One pass through the work, which outlives any fault. `reply_to` gives each question's reply in words.

    With no reply, a question takes its default. The `answers` and the questions that were `asked` are by their names.
    `reading` has the settings of each table that is used, once its columns have been chosen.
    """

    reply_to: Callable[[Question], str | None]
    asked: dict[str, Question] = field(default_factory=dict)
    answers: dict[str, Any] = field(default_factory=dict)
    reading: list[dict[str, Any]] = field(default_factory=list)

    def answer(self, question: Question) -> Any:
        self.asked[question.name] = question
        reply = self.reply_to(question)
        if reply is not None:
            self.answers[question.name] = question.value_of(reply)
        elif question.default:
            self.answers[question.name] = question.default.value
        else:
            raise Unanswered
        return self.answers[question.name]


@dataclass(frozen=True)
class Answers:
    """The answers so far, by their questions' names. More can be had only while there is a `transcript`."""

    by_name: Mapping[str, Any]
    transcript: Transcript | None = None

    def to(self, question: Question, refusal: InputError | None = None) -> Any:
        """The answer. If there will be none, the `refusal` is raised; with no refusal, None leaves it to be assumed."""
        if question.name in self.by_name:
            return self.by_name[question.name]
        if self.transcript:
            return self.transcript.answer(question)
        if refusal:
            raise refusal
        return None

    def __contains__(self, name: str) -> bool:
        return name in self.by_name
