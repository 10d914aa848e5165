"""Many groups' searches in step, so that each group's logic stays plain while their arithmetic is done together.

On a few hundred failures, a call to NumPy costs more than the sums that it does. So a search is a generator that
yields what it wants worked out, and the wishes of all the searches are met by one call.
"""

from collections.abc import Callable, Generator, Hashable, Sequence
from typing import Any, TypeVar

Question = TypeVar("Question")
Answer = TypeVar("Answer")
Result = TypeVar("Result")
_Wish = tuple[Callable[[list[Any]], Sequence[Any]], Hashable, Any]
Search = Generator[_Wish, Any, Result]
"""One that asks questions of several kinds, each by `together`."""


def in_lockstep(
    searches: Sequence[Generator[Question, Answer, Result]], answer: Callable[[list[Question]], list[Answer]]
) -> list[Result]:
    """What each search returns. `answer` is given one question from each search that is still running."""
    results: dict[int, Result] = {}
    answers: dict[int, Any] = dict.fromkeys(range(len(searches)))
    while answers:
        questions = {}
        for place, reply in answers.items():
            try:
                questions[place] = searches[place].send(reply)
            except StopIteration as end:
                results[place] = end.value
        answers = dict(zip(questions, answer(list(questions.values())), strict=True)) if questions else {}
    return [results[place] for place in range(len(searches))]


def together(
    answer: Callable[[list[Question]], Sequence[Answer]], question: Question, kind: Hashable = None
) -> Search[Answer]:
    """The answer to one search's question. `answer` is given all the searches' questions of the same kind."""
    return (yield answer, kind, question)


def by_kind(wishes: Sequence[_Wish]) -> list[Any]:
    """What `in_lockstep` needs to answer searches that ask by `together`."""
    kinds: dict[tuple[Any, Hashable], dict[int, Any]] = {}
    for place, (answer, kind, question) in enumerate(wishes):
        kinds.setdefault((answer, kind), {})[place] = question
    answers: dict[int, Any] = {}
    for (answer, _), questions in kinds.items():
        answers.update(zip(questions, answer(list(questions.values())), strict=True))
    return [answers[place] for place in range(len(wishes))]
