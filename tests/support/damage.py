"""Seeded damage to a certificate, as JSON values and as the bytes of its file."""

import copy

ODD_VALUES = [
    *(None, True, 0, 1, -1, 2, 7, 63, 64, 2**31, -(2**31), 2**63, -(2**63), 10**400, 0.5, 1e308),
    *("", "x", "1/0", "-7/2", "9" * 3000, "infeasible", "\ud800"),
    *([], [[]], [0], [-1], [[0, 0]], [[[[0]]]], [None], {}, {"kind": []}),
]


def damaged(document, rng):
    """One to three changes. Each is made at the end of a random descent, so that small parts are hit too."""
    document = copy.deepcopy(document)
    for _ in range(rng.choice([1, 1, 2, 3])):
        holder, key = document, "record" if "record" in document and rng.random() < 0.7 else None
        key = key or rng.choice(
            [key for key in document if key not in ("format", "fingerprint")] or ["format"]
        )
        while isinstance(inner := holder[key], list | dict) and inner and rng.random() < 0.85:
            holder, key = inner, rng.choice(list(inner) if isinstance(inner, dict) else range(len(inner)))
        _change(holder, key, rng)
    return document


def _change(holder, key, rng):
    value, roll = holder[key], rng.random()
    if roll < 0.15:
        del holder[key]
    elif roll < 0.5 and type(value) is int:
        holder[key] = rng.choice([value + 1, value - 1, -value, value * 2, value ^ 1 << rng.randrange(12)])
    elif roll < 0.5 and isinstance(value, list):
        holder[key] = rng.choice([value[::-1], value + value[:1], value[:-1], value[1:]])
    else:
        holder[key] = copy.deepcopy(rng.choice(ODD_VALUES))


def garbled(content, rng):
    at = rng.randrange(len(content))
    patch = rng.choice([b"", b"[", b"]", b'"', b"-", b"9" * 30, b"e999", b"\0", bytes([rng.randrange(256)])])
    return content[:at] if rng.random() < 0.1 else content[:at] + patch + content[at + rng.randrange(3) :]
