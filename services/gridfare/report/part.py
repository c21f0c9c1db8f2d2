"""One analysis's result, alone or as a part of a study."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from gridfare.report.atlas import Atlas


@dataclass(frozen=True)
class Part:
    name: str
    summary: Mapping[str, Any]
    tables: Mapping[str, pd.DataFrame]
    prefix: str
    """What comes before this part's names in `tables`."""
    atlas: Atlas

    def __getitem__(self, table: str) -> pd.DataFrame:
        """A table, fetched only now. One that the result lacks is empty."""
        name = self.prefix + table
        return self.tables[name] if name in self.tables else pd.DataFrame()

    @property
    def table_names(self) -> list[str]:
        return [n.removeprefix(self.prefix) for n in self.tables if n.startswith(self.prefix)]
