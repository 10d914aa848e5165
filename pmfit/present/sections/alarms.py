"""What the log's alarms foretell."""

from pmfit.formatting import counted, number, percent
from pmfit.present.blocks import Charts, Section, Text, digits, first_of, ranged, table_of, text
from pmfit.present.rows import Tables, count, rows

_MOST_ROWS = 20


def alarms(tables: Tables, currency: str = "") -> Section:
    if not (total := count(tables, "alarms")):
        return Section("alarms", "Alarms", [])
    credited = rows(tables, "alarms", by="-n_detected", status="credited")
    table = table_of(
        first_of("Alarms that foretell failures", _MOST_ROWS, len(credited), "alarms"),
        credited[:_MOST_ROWS],
        {
            "Group": ("group_key", text),
            "Alarm": ("alarm", text),
            "Alarms": ("n_alarms", number),
            "Foretold, net of chance": ranged("detection_share", show=percent),
            "Lead, days": ("lead_days", digits(2)),
            "False": ("false_alarm_share", percent),
            "Adds in time to act": ("added_share", percent),
        },
    )
    others = f"Not credited: {counted(total - len(credited), 'pair')} of a group and a code; latest_alarms says why. "
    caveat = "Failures that alarms already avert cannot be seen in the log."
    return Section(
        "alarms", "Alarms", [table, Charts.of("alarms"), Text(others * (total > len(credited)) + caveat, "small")]
    )
