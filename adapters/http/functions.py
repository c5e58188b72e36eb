"""Functions that a description may call beside JMESPath's own."""

from html.parser import HTMLParser
from typing import Any
from urllib.parse import urlsplit

from jmespath.functions import Functions, signature

from adapters.values.forms import domain, language

_ANY: Any = {"types": []}


class OwnFunctions(Functions):
    @signature(_ANY)
    def _func_domains(self, addresses: Any) -> list[str]:
        """The hosts of an address or of a list of them, each once and without www."""
        hosts = (_host(each) for each in _texts(addresses))
        return list(dict.fromkeys(filter(None, hosts)))

    @signature(_ANY)
    def _func_languages(self, tags: Any) -> list[str]:
        """Without their regions, so that pt-BR is pt."""
        codes = (
            language(each.replace("_", "-").partition("-")[0].lower()) for each in _texts(tags)
        )
        return list(dict.fromkeys(filter(None, codes)))

    @signature(_ANY)
    def _func_html_text(self, html: Any) -> str:
        return "".join(_Html.of(html).pieces).strip()

    @signature(_ANY)
    def _func_html_links(self, html: Any) -> list[str]:
        """But for mentions and hashtags."""
        return _Html.of(html).links


def _texts(value: Any) -> list[str]:
    if isinstance(value, list):
        return [text for each in value for text in _texts(each)]
    return [value] if isinstance(value, str) else []


def _host(address: str) -> str | None:
    try:
        return domain(urlsplit(address).hostname or "")
    except ValueError:
        return None


class _Html(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.pieces, self.links = list[str](), list[str]()
        self._quote: str | None = None
        """The open tag in which Mastodon links to a quoted post, for clients that show none."""

    @classmethod
    def of(cls, html: Any) -> "_Html":
        parser = cls()
        # A marked section is no part of a post, and makes the parser raise.
        parser.feed(html.replace("<![", "&lt;![") if isinstance(html, str) else "")
        parser.close()
        return parser

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        found = dict(attrs)
        kinds = f"{found.get('class')} {found.get('rel')}".split()
        if self._quote or "quote-inline" in kinds:
            self._quote = self._quote or tag
        elif tag in ("p", "br"):
            self.pieces.append("\n")
        elif tag == "a" and {"mention", "hashtag", "tag"}.isdisjoint(kinds):
            self.links.append(found.get("href") or "")

    def handle_endtag(self, tag: str) -> None:
        if tag == self._quote:
            self._quote = None

    def handle_data(self, data: str) -> None:
        if not self._quote:
            self.pieces.append(data)
