"""Programs depend on these names. One may be added, and none removed."""

import adapters
import crawler
import crawler.walks
import graphpoll
from tests.sources import Listed


def test_the_public_names():
    public = {
        adapters: "Dialect Directory DirectoryPage Graph InputError Limit NeighborAdapter Offer "
        "Page Profile Quota Record RecordPage Records ServiceError Throttled TransientError "
        "Unreadable check_adapter read_graph",
        crawler: "Estimate Interrupted Result StorageError check_walk compare crawl crawl_sync "
        "load_result read_study repeat repeat_sync resume resume_sync validate",
        crawler.walks: "View Walk accepts any_of hdt log_ratio log_target",
    }
    for package, names in public.items():
        assert package.__all__ == names.split()
        assert all(getattr(graphpoll, name) is getattr(package, name) for name in names.split())
    assert graphpoll.__all__ == " ".join(public.values()).split()


def test_an_adapter_may_use_plain_names_for_its_own_attributes():
    source = Listed({"a": ["b"], "b": ["a"]})
    source.host = source.network = source.all_ids = source.graph = source.client = "mine"
    assert graphpoll.crawl_sync(source, start="a", budget=9).estimates["degree"].exact
