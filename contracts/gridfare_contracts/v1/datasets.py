"""What the platform says of a file that it has read."""

from pydantic import Field

from gridfare_contracts.v1.base import Reply


class DatasetInfo(Reply):
    """A grid, table or set of shapes that was read and validated."""

    id: str = Field(description="The hash of the content. Requests name the dataset by it.")
    name: str = Field(description="The name of the file that it came from.")
    kind: str = Field(description="grid, or the kind of table: bids, contracts, zones and so on.")
    format: str = Field(description="The format that it was read from.")
    counts: dict[str, int] = Field(description="How many of each thing it holds.")
    warnings: list[str] = []
    assumptions: list[str] = []
