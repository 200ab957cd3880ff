"""The cookies that signing in uses."""

from starlette.requests import Request
from starlette.responses import Response

COOKIE = "ptt_review"
# After "Sign out", the identity provider must not let the next person in as the same user.
SIGNED_OUT_COOKIE = "ptt_review_signed_out"


def uses_tls(request: Request) -> bool:
    """Whether the browser uses HTTPS. Its headers show this even behind a proxy."""
    source = request.headers.get("origin") or request.headers.get("referer", "")
    return request.url.scheme == "https" or source.startswith(f"https://{request.url.netloc}")


def set_cookie(
    response: Response, name: str, value: str, *, secure: bool, max_age_s: int | None = None
) -> None:
    """Set a cookie that scripts cannot read."""
    # Lax lets a link in an e-mail open, and lets the browser return from the identity provider.
    # The gate refuses changes that another site asks for.
    response.set_cookie(name, value, max_age_s, httponly=True, samesite="lax", secure=secure)
