"""The names that are offered for muscles and nerves. Any other may be typed."""

from typing import Literal

Side = Literal["", "left", "right"]

MUSCLES = (
    *("abductor digiti minimi", "abductor hallucis", "abductor pollicis brevis"),
    *("adductor longus", "biceps brachii", "biceps femoris", "brachioradialis"),
    *("cervical paraspinal", "deltoid", "extensor digitorum", "extensor digitorum brevis"),
    *("extensor hallucis longus", "extensor indicis", "fibularis longus"),
    *("first dorsal interosseous", "flexor carpi radialis", "flexor carpi ulnaris"),
    *("flexor pollicis longus", "frontalis", "gastrocnemius", "genioglossus", "gluteus maximus"),
    *("gluteus medius", "iliopsoas", "infraspinatus", "lumbar paraspinal", "masseter"),
    *("orbicularis oculi", "pronator teres", "rectus femoris", "soleus", "sternocleidomastoid"),
    *("supraspinatus", "tensor fasciae latae", "thoracic paraspinal", "tibialis anterior"),
    *("tibialis posterior", "trapezius", "triceps brachii", "vastus lateralis", "vastus medialis"),
)
NERVES = (
    *("accessory", "axillary", "facial", "femoral", "fibular", "lateral antebrachial cutaneous"),
    *("medial antebrachial cutaneous", "median", "musculocutaneous", "phrenic", "radial"),
    *("saphenous", "superficial fibular", "sural", "tibial", "ulnar"),
)


def title_of(name: str, side: Side) -> str:
    """As `Left deltoid`; empty with no name and no side."""
    title = f"{side} {name.strip()}".strip()
    return title[:1].upper() + title[1:]


def split_side(text: str) -> tuple[str, Side]:
    """`left deltoid` as a name and a side."""
    first, _, rest = text.strip().partition(" ")
    sides: dict[str, Side] = {"left": "left", "right": "right"}
    if rest and first.casefold() in sides:
        return rest.strip(), sides[first.casefold()]
    return text.strip(), ""
