"""Findings about input, and the problem document that carries them."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from gridfare_contracts.v1.base import Reply


class Finding(BaseModel):
    """One fault or doubt in the input, located in the user's own terms."""

    model_config = ConfigDict(frozen=True)

    message: str
    severity: Literal["error", "warning"] = "error"
    file: str | None = None
    row: int | None = Field(default=None, description="The line of the file, counting from 1.")
    column: str | None = Field(default=None, description="The column, or the option.")
    value: str | None = None
    remedy: str | None = None

    def __str__(self) -> str:
        row = None if self.row is None else f"row {self.row}"
        place = ", ".join(part for part in (self.file, row, self.column) if part)
        text = " ".join(part for part in (self.message, self.remedy) if part)
        return f"{place}: {text}" if place else text


class Problem(Reply):
    """An RFC 9457 problem document."""

    type: str = "about:blank"
    title: str
    status: int = Field(description="The HTTP status.")
    detail: str = ""
    code: str = Field(description="A stable name for the kind of problem.")
    findings: list[Finding] = []
