"""A result on one screen: what was read, what to do, what it is worth, what could change that, and the next command."""

import shlex
import textwrap
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property

from pmfit.formatting import counted, money
from pmfit.present import terminal
from pmfit.present.blocks import Points, Section, Text
from pmfit.present.digest import Digest
from pmfit.present.doubts import Doubt, fold, unfolded
from pmfit.present.rows import count
from pmfit.present.sections import advice, assets, data, everything, findings, groups, worth
from pmfit.results import Result

HEIGHT, WIDTH = 45, 120
_FEW_GROUPS = 3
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


_LEAST = _Room(groups=3, findings=1, doubts=1, assets=2)
_GROWTH = (
    *(("reasons", 1), ("groups", 6), ("findings", 2), ("doubts", 1), ("assets", 3), ("findings", 3)),
    *(("doubts", 3), ("groups", 10), ("reasons", 3), ("findings", 5), ("assets", 5), ("doubts", 4)),
    *(("notes", 2), ("groups", 15)),
)
"""The order in which spare lines are given out."""

_Part = tuple[Callable[..., Section], tuple[int, ...]]
"""What makes a section, and with how much room."""


@dataclass(frozen=True)
class Screen:
    """`where` holds the flags that lead the next command to this result's store."""

    digest: Digest
    where: str = ""

    def fitted(self, height: int = HEIGHT) -> tuple[list[Section], list[Section]]:
        """What goes to standard output and to standard error, in `height` lines together where that can be done."""

        @cache
        def measured(part: _Part) -> tuple[Section, int]:
            section = part[0](*part[1])
            return section, len(terminal.render([section], WIDTH))

        def fits(room: _Room) -> bool:
            return sum(lines + 1 for _, lines in map(measured, self._parts(room)) if lines) - 1 <= height

        rooms = [_LEAST, *(replace(_LEAST, doubts=0, tightness=level) for level in range(4)), _Room(tightness=3)]
        room = next(filter(fits, rooms), rooms[-1])
        for name, most in _GROWTH:
            most = min(most, len(self.digest.groups)) if name == "groups" else most
            larger = (replace(room, **{name: size}) for size in range(most, getattr(room, name), -1))
            room = next(filter(fits, larger), room)
        *answer, doubts, following = (measured(part)[0] for part in self._parts(room))
        return answer, [doubts, following]

    def roomy(self) -> list[Section]:
        """As much as a screen ever shows, however many lines that takes, and no next command."""
        sections = [make(*sizes) for make, sizes in self._parts(_Room(**dict(_GROWTH)))[:-1]]
        return [*sections, Section("next", "", [self._why_no_advice()])]

    def whole(self) -> tuple[list[Section], list[Section]]:
        """Everything, for standard output and for standard error."""
        digest = self.digest
        opening = [Text(advice.verdict(digest)), advice.worth_figures(digest), Text(advice.scope(digest))]
        answer = [
            self._read(),
            Section("decision", "The decision", opening),
            groups.overview(digest, {}),
            *(groups.detail(digest, group, "", in_terminal=True) for group in digest.groups),
            *everything.areas(digest),
            data.provenance(digest, with_notes=False),
        ]
        return answer, [Section("doubts", "", [*map(Text, unfolded(digest.result.notices))]), self._next()]

    def _parts(self, room: _Room) -> list[_Part]:
        return [
            (self._read, ()),
            (self._groups, (room.groups, room.reasons)),
            (self._worth, ()),
            (self._findings, (room.findings,)),
            (self._assets, (room.assets,)),
            (self._doubts, (room.doubts, room.notes, room.tightness)),
            (self._next, ()),
        ]

    def _read(self) -> Section:
        return Section("read", "", [Text(f"As of {self.digest.result.run.as_of}. {data.account(self.digest)}")])

    def _groups(self, most: int, n_reasons: int) -> Section:
        digest, shown = self.digest, self.digest.groups[:most]
        if digest.changes:
            table = advice.what_to_do(
                digest, shown, advice.verdict(digest) if len(digest.changes) > 2 else "What to do"
            )
        else:
            table = findings.how_they_fail(digest, shown, advice.verdict(digest) if digest.advised else "How they fail")
        reasons = Points("", list(self._reasons())[:n_reasons])
        return Section("groups", "", [table, Text(advice.the_rest(digest, len(shown))), reasons])

    def _reasons(self) -> Iterator[str]:
        """Why, where the table does not say enough: for a few groups, or for keeping things as they are."""
        digest = self.digest
        few = len(digest.groups) <= _FEW_GROUPS
        if digest.advised and (few or not digest.changes):
            for group in digest.groups[: None if few else 1]:
                if reason := group.recommendation["reason"]:
                    yield f"{advice.subject(group)}: {reason}" if len(digest.groups) > 1 else reason

    def _worth(self) -> Section:
        digest = self.digest
        if advice.headline(digest):
            return Section("worth", "", [worth.scenarios(digest.tables, digest.currency), Text(advice.scope(digest))])
        cost = advice.todays_cost(digest)
        today = f"Today's jobs and failures cost {money(cost, digest.currency)} a year." * (cost > 0)
        return Section("worth", "", [Text(f"{today} {advice.scope(digest)}".strip())])

    @cached_property
    def _leading(self) -> list[str]:
        return findings.leading_findings(self.digest)

    def _findings(self, most: int) -> Section:
        return Section("findings", "", [Points("Findings", self._leading[:most])])

    def _assets(self, most: int) -> Section:
        wanted = most and not self.digest.changes
        return Section("assets", "", [assets.riskiest(self.digest, most, brief=True) if wanted else None])

    @cached_property
    def _folded(self) -> list[list[Doubt]]:
        return [fold(self.digest.result.notices, list(self.digest.by_key), tightly) for tightly in (False, True)]

    def _doubts(self, n_others: int, n_notes: int, tightness: int) -> Section:
        found = self._folded[tightness > 0]
        reading = [doubt for doubt in found if doubt.of_reading and not doubt.optional]
        others = [doubt for doubt in found if not doubt.of_reading and not doubt.optional]
        if not self.digest.advised:  # With no advice, an assumption has no decision to change.
            others = [doubt for doubt in others if doubt.level == "warning"]
        notes = [doubt for doubt in found if doubt.of_reading and doubt.optional]
        said = [_cut(doubt, 4 - tightness if tightness > 1 else None) for doubt in reading]
        said += [_cut(doubt, 3) for doubt in (*others[:n_others], *notes[:n_notes])]
        if (left_out := len(others) - n_others) > 0:
            said.append(f"And {counted(left_out, 'more doubt')}, which `--verbose` shows.")
        return Section("doubts", "", [Text(line, "warning") for line in said])

    def _why_no_advice(self) -> Text | None:
        return None if self.digest.advised or not self.digest.groups else Text(advice.verdict(self.digest))

    def _next(self) -> Section:
        digest = self.digest
        key = digest.groups[0].key if digest.groups else ""
        name = shlex.quote(key) if key.isprintable() and 0 < len(key) <= 40 and not key.startswith("-") else "GROUP"
        commands = {"report": "", f"explain {name}": "or an asset, or a [code]"}
        if count(digest.tables, "replacements") and not digest.changes:
            commands["replace"] = "which assets to replace first"
        lines = [
            f"{'  or' if place else 'Next'}: pmfit {command} {self.where}".rstrip() + f"   # {remark}" * bool(remark)
            for place, (command, remark) in enumerate(commands.items())
        ]
        stored = [f"`pmfit {command}`" for table, command in _OTHER_ANALYSES.items() if count(digest.tables, table)]
        also = Text(f"The report also has the results of {', '.join(stored)}.") if stored else None
        return Section("next", "", [self._why_no_advice(), *map(Text, lines), also])


def _cut(doubt: Doubt, most_lines: int | None) -> str:
    """The code stays, since `pmfit explain` gives the rest."""
    said = doubt.text + doubt.tag
    if most_lines is None or len(terminal.wrapped(said, WIDTH, "  ")) <= most_lines:
        return said
    text, ending = terminal.printable(said), f" ...{doubt.tag}"
    return " ".join(textwrap.wrap(text, WIDTH - 2, max_lines=most_lines, placeholder=ending, break_on_hyphens=False))


def summary(result: Result) -> list[Section]:
    """For a notebook or an artifact."""
    return Screen(Digest(result)).roomy()
