"""Many groups' searches in step, so that each group's logic stays plain while their arithmetic is done together.

On a few hundred failures, a call to NumPy costs more than the sums that it does. So a search is a generator that
yields what it wants worked out, and the wishes of all the searches are met by one call.
"""

from collections.abc import Callable, Generator, Sequence
from typing import TypeVar

Question = TypeVar("Question")
Answer = TypeVar("Answer")
Result = TypeVar("Result")


def in_lockstep(
    searches: Sequence[Generator[Question, Answer, Result]], answer: Callable[[list[Question]], list[Answer]]
) -> list[Result]:
    """What each search returns. `answer` is given one question from each search that is still running."""
    results: dict[int, Result] = {}
    answers: dict[int, Answer | None] = dict.fromkeys(range(len(searches)))
    while answers:
        questions = {}
        for place, reply in answers.items():
            try:
                questions[place] = next(searches[place]) if reply is None else searches[place].send(reply)
            except StopIteration as end:
                results[place] = end.value
        answers = dict(zip(questions, answer(list(questions.values())), strict=True)) if questions else {}
    return [results[place] for place in range(len(searches))]
