"""What is stored: the schema, the journal, merging, publishing and migrations."""

from typing import Any

Row = dict[str, Any]
