"""A running gateway with a site file to edit."""

from contextlib import asynccontextmanager

from ampgate.site_file.loading import read_site
from tests.harness import live_gateway


@asynccontextmanager
async def edited_site(directory, data=None):
    """Without `data`, the file stays as an earlier run left it."""
    path = directory / "site.yaml"
    if data is not None:
        path.write_bytes(data.encode() if isinstance(data, str) else data)
    async with live_gateway(
        read_site(path).site, directory / "data", read_again=lambda: read_site(path)
    ) as live:

        async def edit(method, route, body=None, **headers):
            return await live.api.request(method, f"/api/v1/site/{route}", json=body, headers=headers)

        live.path, live.edit = path, edit
        yield live
