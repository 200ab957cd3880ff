"""The page on which the API can be read and tried."""

from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import HTMLResponse

STATIC_PREFIX = "/api/static/"

# At Swagger's own line height, the boxes around code hide the lines above them.
_THEME = b"""<script src="/assets/theme.js"></script>
<style>.swagger-ui .renderedMarkdown { line-height: 1.9 }</style>"""


def api_page() -> HTMLResponse:
    """Swagger UI, served from here and in the theme of the other pages."""
    page = get_swagger_ui_html(
        openapi_url="/openapi.json",
        title="API · ptt-review",
        swagger_js_url=f"{STATIC_PREFIX}swagger-ui-bundle.js",
        swagger_css_url=f"{STATIC_PREFIX}swagger-ui.css",
        swagger_favicon_url="/assets/logo.svg",
        swagger_ui_parameters={"defaultModelsExpandDepth": 0, "validatorUrl": None},
    )
    return HTMLResponse(bytes(page.body).replace(b"</head>", _THEME + b"</head>"))
