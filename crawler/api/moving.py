"""Where a stored poll goes on, if a resume or a new wave names another address."""

from dataclasses import replace

from yarl import URL

from adapters.http.urls import parse_base_url
from adapters.options import OF_THE_HOST
from adapters.sources import lasting_name
from crawler.engine.settings import Settings
from crawler.options import RepeatOptions, ResumeOptions


def at_new_address(before: Settings, new: ResumeOptions | RepeatOptions) -> Settings:
    """The token stays behind, since it was given for the old host."""
    options = replace(
        before.options,
        base_url=new.base_url or before.options.base_url,
        directory_url=new.directory_url or before.options.directory_url,
        contact=new.contact or before.options.contact,
    )
    source = before.source if new.source is None else lasting_name(new.source)
    after = replace(before, source=source, options=options)
    token_env = options.token_env if _host(after) == _host(before) else OF_THE_HOST
    return replace(after, options=replace(options, token_env=new.token_env or token_env))


def _host(settings: Settings) -> URL | str | None:
    source = settings.source or ""
    address = settings.options.base_url or (source if source.startswith("http") else None)
    return parse_base_url(address).origin() if address else settings.source
