"""A JSON list of objects, as the table that has a row for each."""

from typing import Any

from ..model.tables.cells import Row, Table, trimmed


def are_records(document: Any) -> bool:
    return isinstance(document, list) and bool(document) and all(isinstance(each, dict) for each in document)


def table_of(records: list[dict[str, Any]], origin: str) -> Table:
    flat = [_flattened(record) for record in records]
    keys = list(dict.fromkeys(key for record in flat for key in record))
    rows = [trimmed(number, [_text(record.get(key)) for key in keys]) for number, record in enumerate(flat, 1)]
    return Table([row for row in (Row(0, keys), *rows) if row.cells], origin=origin, record="record")


def _flattened(record: dict[str, Any]) -> dict[str, Any]:
    """Give each key of an inner object a column of its own, such as "location.lat"."""
    flat: dict[str, Any] = {}
    for key, value in record.items():
        if isinstance(value, dict):
            flat |= {f"{key}.{inner}": each for inner, each in value.items()}
        else:
            flat[key] = value
    return flat


def _text(value: Any) -> str:
    """A list is put in brackets, in which windows, positions and lists of jobs are all understood."""
    if isinstance(value, list):
        return f"[{'; '.join('' if each is None else str(each) for each in value)}]"
    return "" if value is None else str(value).strip()
