"""The views that a mirror holds, as the store itself describes them."""

from pmfit.store.connection import Connection
from pmfit.store.layout import Column, View, current_layout, quote

_DESCRIBED = """
SELECT view_name, any_value(views.comment), list([column_name, data_type, columns.comment] ORDER BY column_index)
FROM duckdb_views() AS views JOIN duckdb_columns() AS columns ON table_oid = view_oid
WHERE views.database_name = 'store' AND views.schema_name = 'main' AND view_name IN ?
GROUP BY view_name ORDER BY view_name
"""


def mirrored_views(store: Connection, history: bool) -> list[View]:
    """pmfit's own views, empty ones too, so that a dashboard's tables never come and go."""
    names = [name for name in current_layout().views if history or not name.endswith("_history")]
    return [
        View(name, comment, tuple(Column(*column) for column in columns), f"SELECT * FROM {quote(name)}")
        for name, comment, columns in store.execute(_DESCRIBED, [names]).fetchall()
    ]
