import tracemalloc

from twinrack.access.attempts import REMEMBERED, Attempts


def test_five_wrong_passwords_are_followed_by_one_every_ten_seconds():
    attempts = Attempts()
    for _ in range(5):
        assert attempts.wait("a", "ann", 0) == 0
        attempts.failed("a", "ann", 0)
    assert attempts.wait("a", "ann", 0) == 10
    assert attempts.wait("a", "ann", 10) == attempts.wait("b", "ann", 0) == attempts.wait("a", "bob", 0) == 0


def test_guesses_at_many_names_limit_the_address_but_not_those_who_sign_in_from_it():
    attempts = Attempts()
    attempts.succeeded("proxy", "ann", 0)
    for number in range(30):
        attempts.failed("proxy", f"guess{number}", 0)
    assert attempts.wait("proxy", "bob", 0) == 2
    assert attempts.wait("proxy", "ann", 0) == 0


def test_memory_does_not_grow_with_the_number_of_addresses():
    attempts, sizes = Attempts(), []
    tracemalloc.start()
    for round_ in range(5):
        for number in range(REMEMBERED):
            attempts.failed(f"{round_}.{number}", "ann", 0)
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[-1] < 2 * sizes[0]
