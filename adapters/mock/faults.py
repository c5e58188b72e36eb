"""The ways in which the mock API fails on purpose."""

import asyncio

from aiohttp import web

FAULTS = ("error", "gateway", "html", "reset", "cut", "stall")
_PAGE = "<html><body><h1>Something went wrong</h1></body></html>"
_STALL = 0.2


async def fail(kind: str, request: web.Request) -> web.StreamResponse:
    if kind == "error":
        return web.json_response({"error": "internal"}, status=500)
    if kind in ("gateway", "html"):
        return web.Response(
            text=_PAGE, content_type="text/html", status=200 if kind == "html" else 502
        )
    response = web.StreamResponse(headers={"Content-Type": "application/json"})
    if kind == "cut":
        response.content_length = 1000
        await response.prepare(request)
        await response.write(b'{"neighbors": ["')
    elif kind == "stall":
        await asyncio.sleep(_STALL)
    if request.transport:
        request.transport.close()
    return response
