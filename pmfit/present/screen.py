"""A result on one screen: what was read, what to do, what it is worth, what could change that, and the next command."""

import shlex
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property

from pmfit.formatting import counted
from pmfit.present import terminal
from pmfit.present.blocks import Block, Points, Section, Text
from pmfit.present.digest import Digest
from pmfit.present.doubts import Doubt, fold, unfolded
from pmfit.present.rows import count
from pmfit.present.sections import advice, assets, data, everything, findings, groups, worth
from pmfit.results import Result

HEIGHT, WIDTH = 45, 120
_OTHER_ANALYSES = {"system_reliability": "system", "inspection_rule": "inspect", "warranty_claims": "warranty"}


@dataclass(frozen=True)
class _Room:
    """How many of each thing the screen shows."""

    groups: int = 1
    findings: int = 0
    doubts: int = 0
    assets: int = 0
    reasons: int = 0
    notes: int = 0
    tightness: int = 0
    """Of the doubts about the reading: 0 whole, 1 with like ones folded, 2 cut to two lines each, 3 to one."""


_LEAST = _Room(groups=3, findings=1, doubts=1)
_GROWTH = (
    *(("groups", 6), ("findings", 2), ("doubts", 2), ("assets", 3), ("reasons", 1), ("findings", 3), ("doubts", 4)),
    *(("groups", 10), ("assets", 5), ("findings", 5), ("reasons", 3), ("doubts", 6), ("notes", 3), ("groups", 15)),
)
"""The order in which spare lines are given out."""


@dataclass(frozen=True)
class Screen:
    """`where` holds the flags that lead the next command to this result's store."""

    digest: Digest
    where: str = ""

    def fitted(self, height: int = HEIGHT) -> tuple[list[Section], list[Section]]:
        """What goes to standard output and to standard error, in `height` lines together where that can be done."""

        @cache
        def fits(room: _Room) -> bool:
            return len(terminal.render([*self._answer(room), *self._asides(room)], WIDTH)) <= height

        rooms = [replace(_LEAST, tightness=level) for level in range(4)] + [_Room(tightness=3)]
        room = next(filter(fits, rooms), rooms[-1])
        for name, most in _GROWTH:
            larger = (replace(room, **{name: size}) for size in range(most, getattr(room, name), -1))
            room = next(filter(fits, larger), room)
        return self._answer(room), self._asides(room)

    def roomy(self) -> list[Section]:
        """As much as a screen ever shows, however many lines that takes."""
        room, digest = _Room(**dict(_GROWTH)), self.digest
        unadvised = None if digest.advised or not digest.groups else Text(advice.verdict(digest))
        return [*self._answer(room), self._asides(room)[0], Section("next", "", [unadvised])]

    def whole(self) -> tuple[list[Section], list[Section]]:
        """Everything, for standard output and for standard error."""
        digest = self.digest
        opening = [self._read(), Text(advice.verdict(digest)), advice.worth_figures(digest), advice.scope(digest)]
        answer = [
            Section("decision", "The decision", opening),
            groups.overview(digest, {}),
            *(groups.detail(digest, group, "", warnings=False) for group in digest.groups),
            *everything.areas(digest),
            data.provenance(digest, with_notes=False),
        ]
        return answer, [Section("doubts", "", [*map(Text, unfolded(digest.result.notices))]), self._next(0)]

    def _read(self) -> Text:
        return Text(f"As of {self.digest.result.run.as_of}. {data.account(self.digest)}")

    def _answer(self, room: _Room) -> list[Section]:
        digest = self.digest
        shown = digest.groups[: room.groups]
        rest = Text(advice.the_rest(digest, len(shown)))
        if digest.changes:
            table = advice.what_to_do(
                digest, shown, "What to do" if len(digest.groups) == 1 else advice.verdict(digest)
            )
        else:
            table = findings.how_they_fail(digest, shown, advice.verdict(digest) if digest.advised else "How they fail")
        valued = worth.scenarios(digest.tables, digest.currency) if advice.is_valued(digest) else None
        parts: dict[str, list[Block | None]] = {
            "read": [self._read()],
            "advice": [table, rest, Points("", list(self._reasons())[: room.reasons])],
            "worth": [valued, advice.scope(digest)],
            "findings": [Points("Findings", self._findings[: room.findings])],
            "assets": [
                assets.riskiest(digest, room.assets, brief=True) if room.assets and not digest.changes else None
            ],
        }
        return [Section(anchor, "", blocks) for anchor, blocks in parts.items()]

    def _reasons(self) -> Iterator[str]:
        """Why, where the table does not say enough: for a few groups, or for keeping things as they are."""
        if self.digest.advised and (len(self.digest.groups) <= 3 or not self.digest.changes):
            for group in self.digest.groups[: 3 if len(self.digest.groups) <= 3 else 1]:
                if reason := group.recommendation["reason"]:
                    yield f"{advice.short_name(group)}: {reason}" if len(self.digest.groups) > 1 else reason

    @cached_property
    def _findings(self) -> list[str]:
        return findings.leading_findings(self.digest)

    @cached_property
    def _doubts(self) -> list[list[Doubt]]:
        return [fold(self.digest.result.notices, list(self.digest.by_key), tightly) for tightly in (False, True)]

    def _asides(self, room: _Room) -> list[Section]:
        found = self._doubts[room.tightness > 0]
        reading = [doubt for doubt in found if doubt.of_reading and not doubt.optional]
        others = [doubt for doubt in found if not doubt.of_reading and not doubt.optional][: room.doubts]
        notes = [doubt for doubt in found if doubt.of_reading and doubt.optional][: room.notes]
        said = [_cut(doubt, 4 - room.tightness if room.tightness > 1 else None) for doubt in reading]
        said += [_cut(doubt, 3) for doubt in (*others, *notes)]
        left_out = len(found) - len(said)
        return [Section("doubts", "", [Text(line, "warning") for line in said]), self._next(left_out)]

    def _next(self, left_out: int) -> Section:
        digest, where = self.digest, f" {self.where}".rstrip()
        key = digest.groups[0].key if digest.groups else ""
        name = shlex.quote(key) if key.isprintable() and len(key) <= 40 and not key.startswith("-") else "GROUP"
        more = f", with {counted(left_out, 'more note')}" if left_out else ""
        analyses = [f"`pmfit {command}`" for table, command in _OTHER_ANALYSES.items() if count(digest.tables, table)]
        blocks = [
            None if digest.advised else Text(advice.verdict(digest)),
            Text(f"Next: pmfit report{where}"),
            Text(f"  or: pmfit explain {name}{where}"),
            Text(f"`explain` also takes an asset or a [code]; `explain --verbose` shows everything{more}.", "small"),
            Text(f"Also stored: the results of {', '.join(analyses)}.") if analyses else None,
        ]
        return Section("next", "", blocks)


def _cut(doubt: Doubt, most_lines: int | None) -> str:
    """The code stays, since `pmfit explain` gives the rest."""
    said = doubt.text + doubt.tag
    if most_lines is None or len(terminal.wrapped(said, WIDTH, "  ")) <= most_lines:
        return said
    lines = textwrap.wrap(
        terminal.printable(doubt.text),
        WIDTH - 2,
        max_lines=most_lines,
        placeholder=f" ...{doubt.tag}",
        break_on_hyphens=False,
    )
    return " ".join(lines)


def summary(result: Result) -> list[Section]:
    """The screen without its next command, for a notebook or an artifact."""
    return Screen(Digest(result)).roomy()
