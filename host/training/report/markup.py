"""Building HTML so that text stays text: every string is escaped unless it is `Html`."""

import base64
import html

from host.recordings import printable


class Html(str):
    """Markup that is safe as it stands."""


def tag(name: str, /, *children: str, **attributes: str) -> Html:
    """An element. Write `class_` for `class` and `http_equiv` for `http-equiv`."""
    pairs = "".join(f' {key.strip("_").replace("_", "-")}="{_escape(value)}"' for key, value in attributes.items())
    if name in ("img", "meta"):
        return Html(f"<{name}{pairs}>")
    content = "".join(child if isinstance(child, Html) else _escape(child) for child in children)
    return Html(f"<{name}{pairs}>{content}</{name}>")


def picture(svg: bytes, description: str) -> Html:
    return tag("img", src=f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}", alt=description)


def _escape(text: str) -> str:
    return html.escape(printable(text))
