"""A source's table or query as something to select from."""

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

from pmfit.config.sources import Source

if TYPE_CHECKING:
    from sqlalchemy import Dialect

_TOKEN = re.compile(r"""--[^\n]*|/\*.*?\*/|'(?:[^']|'')*'|"(?:[^"]|"")*"|\[(?:[^\]]|\]\])*\]|.""", re.DOTALL)
_ONE_CTE = r"[\w#]+\s*(?:\(\s*\)\s*)?AS\s*\(\s*\)\s*"
_WITH = re.compile(rf"[\s;]*(WITH\s*{_ONE_CTE}(?:,\s*{_ONE_CTE})*)(?=SELECT\b|\()", re.IGNORECASE)


@dataclass(frozen=True)
class Relation:
    name: str
    before: str = ""
    after: str = ""

    def select(self, columns: str, condition: str = "1 = 1") -> str:
        return f"{self.before}SELECT {columns} FROM {self.name} WHERE {condition}{self.after}"


def relation_of(source: Source, dialect: "Dialect") -> Relation:
    if source.table:
        # Oracle keeps a name that was written without quotes in capitals.
        fold = dialect.denormalize_name if dialect.name == "oracle" else str
        return Relation(".".join(quoted(dialect, fold(part) or "") for part in source.table.split(".")))
    query = _without_parameters(re.sub(r";\s*(--[^\n']*\s*)*$", "", source.query or ""))
    before, query, after = _for_sql_server(query) if dialect.name == "mssql" else ("", query, "")
    # As a subquery it can only be a SELECT. The line break ends any trailing comment.
    return Relation(f"(\n{query}\n) pmfit_source", before, after)


def quoted(dialect: "Dialect", name: str) -> str:
    mark, end = dialect.identifier_preparer.initial_quote, dialect.identifier_preparer.final_quote
    return _without_parameters(mark + name.replace(end, end * 2) + end)


def _without_parameters(sql: str) -> str:
    """SQLAlchemy takes `:word` for a parameter, even within quotes."""
    return re.sub(r"(?<![:\w\\]):(?=\w+(?![\w:]))", r"\\:", sql)


def _for_sql_server(query: str) -> tuple[str, str, str]:
    """A subquery may have no WITH, no OPTION, and ORDER BY only with TOP or OFFSET. Rows are sorted later anyway."""
    outline, before, after = _outline(query), "", ""
    if ctes := _WITH.match(outline):
        before, query, outline = f"{query[ctes.start(1) : ctes.end()]}\n", query[ctes.end() :], outline[ctes.end() :]
    if hints := re.search(r"\bOPTION\s*\(\s*\)\s*$", outline, re.IGNORECASE):
        query, outline, after = query[: hints.start()], outline[: hints.start()], f" {query[hints.start() :]}"
    order = re.search(r"\bORDER\s+BY\b", outline, re.IGNORECASE)
    if order and not re.search(r"\b(TOP|OFFSET)\b", outline, re.IGNORECASE):
        query = query[: order.start()]
    return before, query, after


def _outline(query: str) -> str:
    """The query at its own length, with comments and what is in brackets blank, and quoted text as #."""
    parts, depth = [], 0
    for token in _TOKEN.findall(query):
        depth -= token == ")"
        hidden = depth > 0 or token.startswith(("--", "/*"))
        parts.append(" " * len(token) if hidden else "#" * len(token) if len(token) > 1 else token)
        depth += token == "("
    return "".join(parts)
