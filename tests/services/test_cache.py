from app.services.cache import BoundedCache


def test_the_least_recently_used_goes_first_and_a_giant_is_not_kept():
    cache = BoundedCache(max_bytes=100)
    for key in "abcdd":
        cache.put(key, key.upper(), 25)
    assert cache.get("a") == "A"
    cache.put("e", "E", 25)
    cache.put("giant", "G", 26)
    assert [cache.get(key) for key in (*"abcde", "giant")] == ["A", None, "C", "D", "E", None]
