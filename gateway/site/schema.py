"""The site file's JSON Schema, for editors."""

from typing import Any

from gateway.site.model import SiteFile


def site_schema() -> dict[str, Any]:
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **SiteFile.model_json_schema()}
