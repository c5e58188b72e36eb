"""An opinion poll for a network that you cannot download. Begin with `help(graphpoll.crawl)`."""

import adapters
import crawler
from adapters import *  # noqa: F403
from crawler import *  # noqa: F403
from crawler import walks
from crawler.walks import *  # noqa: F403

__all__: list[str] = []
__all__ += adapters.__all__
__all__ += crawler.__all__
__all__ += walks.__all__
