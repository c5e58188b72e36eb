"""One description, for each of many servers that run the same software."""

from yarl import URL

from adapters.http.adapter import HttpAdapter
from adapters.http.description import Description
from adapters.http.urls import parse_base_url
from adapters.options import SourceOptions


def base_url_of(description: Description, address: str) -> URL:
    """An address without a path gets that of the description."""
    own = (description.base_url or "").replace("{host}", "host")
    path = parse_base_url(own).raw_path.strip("/") if own else ""
    return parse_base_url(address, description.base_path or path)


def adapter_at(description: Description, base_url: str, options: SourceOptions) -> HttpAdapter:
    """It reads only the variable that is named after its host, so it gets no other's token."""
    own = description.with_auth(env=options.token_env or description.auth.env, per_host=True)
    return HttpAdapter(own, SourceOptions(base_url=base_url, contact=options.contact))
