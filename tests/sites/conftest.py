import pytest

SCRAPS = [
    *(bytes([byte]) for byte in b'",;\t\n\r .-+e0179()[]{}:#\0\xff'),
    *b"1e999 1e200 nan null true [] {} x y lon lat gauge polygon ring".split(),
    *b"EMPTY POINT SRID=4326;".split(),
]


@pytest.fixture
def mutate():
    """Cuts, repeats and inserts a few scraps of a file."""

    def mutate(data, rng):
        for _ in range(rng.randint(1, 3)):
            start = rng.randrange(len(data) + 1)
            end = start + rng.choice([0, 0, 1, 1, 3, 12])
            data = data[:start] + rng.choice([b"", data[start:end] * 2, *SCRAPS]) + data[end:]
        return data

    return mutate
