"""Offline paging by Belady's rule: evict the page that is next needed last."""

import heapq


def evictions(requests: list[int], k: int) -> list[int | None]:
    """The page to evict at each request, or None on a hit, from a cache that starts with pages 0 to k - 1."""
    never = len(requests)
    upcoming: dict[int, int] = {}
    next_use = [never] * len(requests)
    for place in reversed(range(len(requests))):
        next_use[place] = upcoming.get(requests[place], never)
        upcoming[requests[place]] = place
    cache = set(range(k))
    heap = sorted((-upcoming.get(page, never), page) for page in cache)
    evicted: list[int | None] = []
    for page, due in zip(requests, next_use, strict=True):
        # A hit leaves a stale entry, but its time is past, so it lies below that of every cached page.
        victim = None if page in cache else heapq.heappop(heap)[1]
        if victim is not None:
            cache.remove(victim)
            cache.add(page)
        heapq.heappush(heap, (-due, page))
        evicted.append(victim)
    return evicted
