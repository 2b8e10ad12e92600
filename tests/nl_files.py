"""Writes small .nl files, as text or binary, from records such as ("o", 2) and ("n", 0.5)."""

import struct

FREE = ("3",)


def expression(text):
    """From words such as "o2 v0 n1.5", where a bare number is the count of a list."""
    kinds = {"n": float, "o": int, "v": int, "s": int, "l": int}
    return [(w[0], kinds[w[0]](w[1:])) if w[0] in kinds else ("", int(w)) for w in text.split()]


def encode(records, order=None):
    if order is None:
        return "".join(key + " ".join(map(str, fields)) + "\n" for key, *fields in records).encode()
    data = b""
    for key, *fields in records:
        data += key.encode()
        for field in fields:
            if isinstance(field, str):
                data += struct.pack(f"{order}i", len(field)) + field.encode()
            else:
                data += struct.pack(
                    order + ("d" if isinstance(field, float) else "h" if key == "s" else "i"), field
                )
    return data


def nl(objective, bounds, rows=(), *, before=(), after=(), sense=0, order=None, **counts):
    """`rows` are pairs of an expression and a range. `order` is "<" or ">" for a binary file."""
    records = list(before)
    for index, (body, _) in enumerate(rows):
        records += [("C", index), *expression(body)]
    records += [("O", 0, sense), *expression(objective)] if objective else []
    records += [("r",), *(limits for _, limits in rows), ("b",), *bounds, *after]
    entries = [sum(record[2] for record in after if record[0] == key) for key in "JG"]
    lines = [
        f"{'b' if order else 'g'}{counts.get('options', '3 1 1 0')}\t# problem sample",
        f" {len(bounds)} {len(rows)} {counts.get('objectives', int(bool(objective)))} 0 0",
        " 0 0",
        " 0 0",
        f" {counts.get('nonlinear', '0 0 0')}",
        f" 0 0 {[None, '<', '>'].index(order)} 1",
        f" {counts.get('integers', '0 0 0 0 0')}",
        f" {entries[0]} {entries[1]}",
        " 0 0",
        f" {counts.get('defined', 0)} 0 0 0 0",
    ]
    return "".join(f"{line}\n" for line in lines).encode() + encode(records, order)


def every_segment(order=None):
    return nl(
        "o54 3 v3 o44 v0 s-7",
        [("0", -1.0, 2.0), ("2", 0.5), ("1", 4.0)],
        [
            ("o2 v3 v1", ("0", -1.0, 0.1)),
            ("n0", ("4", 2.0)),
            ("o41 v0", FREE),
            ("o3 v0 v1", ("1", 5.0)),
            ("o1 v0 v2", ("2", -9.0)),
        ],
        before=[
            *[("S", 0, 1, "priority"), ("", 2, 9), ("S", 5, 1, "scale"), ("", 0, 0.5)],
            *[("V", 3, 1, 0), ("", 1, 3.0), *expression("o5 v0 l2")],
        ],
        after=[
            *[("d", 1), ("", 0, 1.0), ("x", 2), ("", 0, 7.0), ("", 2, 3.0), ("k", 2), ("", 1), ("", 2)],
            *[("J", 1, 3), ("", 0, 0.0), ("", 1, 0.3), ("", 2, -1.0), ("G", 0, 1), ("", 2, 1.25)],
        ],
        sense=1,
        order=order,
        nonlinear="2 2 2",
        integers="0 1 0 0 0",
        defined=1,
    )
