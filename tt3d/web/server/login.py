"""The owner's password form. It is a route, since a Streamlit page cannot set a cookie."""

import asyncio
import re
from html import escape
from urllib.parse import parse_qs

from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response

from tt3d.web.server.site import SESSION_S, Site

WRONG_PASSWORD_S = 1.0
"""Tries take turns, so this bounds the rate of guessing for all visitors together."""
MAX_FORM_BYTES = 4096

_PAGE = """<!doctype html>
<html lang="en"><meta charset="utf-8"><title>TT3D</title>
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<style>
  body {{ font: 1rem/1.5 system-ui, sans-serif; width: min(22rem, 90%); margin: 15vh auto }}
  input, button {{ font: inherit; box-sizing: border-box; width: 100%; padding: .5rem;
    margin: .25rem 0 .75rem }}
</style>
<form method="post">{form}</form>
<a href="{back}">Back to the matches</a>
"""
_SIGN_IN = """<h1>Sign in</h1>
<p role="alert">{message}</p>
<label>Owner's password
<input type="password" name="password" autocomplete="current-password" autofocus required></label>
<button>Sign in</button>"""
_SIGN_OUT = "<h1>Sign out</h1><button>Sign out</button>"


class Login:
    """The two endpoints."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._turn = asyncio.Lock()

    async def sign_in(self, request: Request) -> Response:
        if self._site.password is None:
            return _go_on(request)
        if request.method != "POST":
            message = "Adding, correcting and deleting matches is for the owner."
            return _page(request, _SIGN_IN.format(message=message))
        password = await _read_password(request)
        async with self._turn:
            token = self._site.sign_in(password)
            if token is None:
                await asyncio.sleep(WRONG_PASSWORD_S)
                return _page(request, _SIGN_IN.format(message="That is not the password."), 403)
        response = _go_on(request)
        is_https = request.headers.get("origin", "").startswith("https:")
        response.set_cookie(
            self._site.cookie_name, token, SESSION_S, secure=is_https, httponly=True, samesite="lax"
        )
        return response

    async def sign_out(self, request: Request) -> Response:
        if request.method != "POST":
            return _page(request, _SIGN_OUT)
        response = _go_on(request)
        response.delete_cookie(self._site.cookie_name)
        return response


async def _read_password(request: Request) -> str:
    body = b""
    async for chunk in request.stream():
        body += chunk
        if len(body) > MAX_FORM_BYTES:
            return ""
    return parse_qs(body.decode(errors="replace")).get("password", [""])[0]


def _next_page(request: Request) -> str:
    """Only a path on this server."""
    path = request.query_params.get("next", "/")
    return path if re.fullmatch(r"/(?!/)[^\\\s\x00-\x1f]*", path) else "/"


def _go_on(request: Request) -> Response:
    return RedirectResponse(_next_page(request), 303)


def _page(request: Request, form: str, status: int = 200) -> Response:
    return HTMLResponse(_PAGE.format(form=form, back=escape(_next_page(request))), status)
