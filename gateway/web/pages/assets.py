"""The style sheet and the scripts, all from this machine."""

from pathlib import Path

from fastapi import APIRouter, HTTPException, Request
from fastapi.responses import FileResponse, Response

from gateway.web.charts import plotly_script

routes = APIRouter()

FOLDER = Path(__file__).parent / "static"


@routes.get("/static/{name}")
async def asset(request: Request, name: str) -> Response:
    files = {path.name: path for path in FOLDER.iterdir()} | {"plotly.min.js": plotly_script()}
    if name not in files:
        raise HTTPException(404)
    response = FileResponse(
        files[name], stat_result=files[name].stat(), headers={"Cache-Control": "no-cache"}
    )
    if request.headers.get("if-none-match") == response.headers["etag"]:
        return Response(status_code=304, headers={"Cache-Control": "no-cache"})
    return response
