"""The base of everything that a result file can hold."""

from typing import Any

RECORDS: dict[str, type["Record"]] = {}


class Record:
    """A dataclass that is saved field by field.

    Its class name and field names are part of the file format: renaming one needs a migration.
    """

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if cls.__module__.startswith(f"{__package__}."):
            RECORDS[cls.__name__] = cls
