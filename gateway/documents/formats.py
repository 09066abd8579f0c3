"""The kinds of file that a document can become."""

from typing import Literal

from gateway.documents.document import Document

Format = Literal["pdf", "csv", "xlsx"]
MEDIA_TYPES: dict[Format, str] = {
    "pdf": "application/pdf",
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


def written(document: Document, kind: Format) -> bytes:
    if kind == "pdf":
        from gateway.documents.pdf import as_pdf

        return as_pdf(document)
    if kind == "xlsx":
        from gateway.documents.xlsx import as_xlsx

        return as_xlsx(document)
    from gateway.documents.plain_csv import as_csv

    return as_csv(document)
