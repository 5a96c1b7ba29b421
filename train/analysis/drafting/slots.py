"""Finding the patterns that take the block and the bay out of a terminal's slot codes."""

import re
from collections import Counter
from collections.abc import Collection, Iterable

from terminal_env.errors import listed
from terminal_env.spreadsheets.cells import folded
from terminal_env.spreadsheets.patterns import splitter
from train.analysis.drafting.move_file import MoveFile
from train.analysis.drafting.positions import N4_YARD

_SEPARATOR = re.compile(r"([-./ _:])")
_BAY_WITH_ROW = re.compile(r"[^\W_]+([-./ _:])(\d{2,3}?)([A-Za-z]|\d\d)([-./ _:])\d\d?")  # A2.21G.5
# A block with a number, and a point at which trucks stop there, such as ZB010.01.
_NUMBERED_BLOCK = re.compile(
    r"(?P<block>[^\W\d_]+[-_ ]?(?P<number>\d+))(?P<separator>[-./ _:])(?P<point>\d\d?)"
)
_MOST_BLOCKS = 60  # more different names than this are taken for slots, even in a doubtful shape
_MOST_NAMED_BLOCKS = 128  # more named positions than this are slots
_MOSTLY = 0.9
_IN_LANE = re.compile(r"(\d+[A-Za-z]+|[A-Za-z]+\d+)[A-Za-z](\d{2,3})")  # 1AA13: block 1A, lane A and bay 13
_AT_BAY = re.compile(r"(\d+[A-Za-z])(\d{2,3})")  # 1A13
# What may follow a block's name in a place that has no row and tier, such as a truck's lane beside the block.
_LANE_TAILS = (
    "{lane}{bay:2}", "{lane}{bay:3}", "{bay:2}", "{bay:3}", "{bay:2}{lane}", "{bay:3}{lane}", "{bay:2}##",
    "{lane}{bay:1}", ".{lane}.{bay}", "-{lane}-{bay}", ".{bay}", "-{bay}",
)  # fmt: skip
_BAYLESS_TAILS = ("{lane}", "{lane:2}", ".*", "-*")


def file_patterns(file: MoveFile, codes: set[str]) -> list[str]:
    """The user's own pattern, or none if the file of positions names most codes, or else those that fit."""
    if slot := file.export.answers.slot:
        if not any(map(splitter([slot]), codes)):
            raise file.export.ask(f"--slot {slot!r} fits none of {listed(map(repr, sorted(codes)), 3)}")
        return [slot]
    named = sum(folded(code) in file.known_kinds for code in codes)
    if len(codes) / 2 < named <= _MOST_NAMED_BLOCKS:
        return []
    return slot_patterns(sorted(codes), bool(file.yard_legs))


def slot_patterns(codes: Collection[str], has_legs: bool = False) -> list[str]:
    """None if the codes look like the names of blocks. Each code should come once.

    With `has_legs`, a code with no bay stays whole, so that the row of the move's yard leg gives its slot.
    """
    tails = _LANE_TAILS if has_legs else (*_LANE_TAILS, *_BAYLESS_TAILS)
    in_yards = list(filter(None, map(N4_YARD.fullmatch, codes)))
    if not in_yards:
        return _slots_and_lanes(list(codes), tails, certain=len(codes) > _MOST_BLOCKS)
    yards = {match[1] for match in in_yards}
    prefix = f"Y-{yards.pop() if len(yards) == 1 else '*'}-"
    # The last is for places that have no slots, such as heaps and the lanes below quay cranes.
    patterns = _slots_and_lanes([match[2] for match in in_yards], tails, certain=True)
    return [prefix + each for each in (*patterns, "{block}")]


def _slots_and_lanes(codes: list[str], tails: Collection[str], certain: bool) -> list[str]:
    """The slots show the blocks' names, by which the codes of the lanes beside them are understood."""
    patterns = _patterns(codes, certain)
    for counts in ((1,), (2, 3, 4)) if certain else ():  # the slots may be the minority
        alike = [code for code in codes if len(_SEPARATOR.findall(code)) in counts]
        patterns = patterns or _patterns(alike, certain)
    split = splitter(patterns)
    blocks = {parts["block"] for parts in map(split, codes) if parts}
    rest = [code for code in codes if not split(code) and code not in blocks]
    for tail in tails if blocks else ():
        for length in sorted(set(map(len, blocks)) & set(range(1, 10))):
            pattern = f"{{block:{length}}}{tail}"
            split = splitter([pattern])
            found = [parts["block"] for parts in map(split, rest) if parts]
            if 2 * sum(block in blocks for block in found) > len(found):
                patterns.append(pattern)
                rest = [code for code in rest if not split(code)]
    return patterns + _lanes(rest, certain)


def _lanes(codes: list[str], certain: bool) -> list[str]:
    """For codes of blocks that no slot shows. A block has many such codes, and only one name."""
    for shape, tail in ((_IN_LANE, "{lane}"), (_AT_BAY, "")):
        matches = list(filter(None, map(shape.fullmatch, codes)))
        blocks = {match[1] for match in matches}
        if 2 * len(matches) > len(codes) and 2 * len(blocks) <= len(matches) and (certain or tail):
            lengths = sorted({(len(match[1]), len(match[2])) for match in matches if len(match[1]) < 10})
            return [f"{{block:{block}}}{tail}{{bay:{bay}}}" for block, bay in lengths]
    return []


def _patterns(codes: list[str], certain: bool) -> list[str]:
    """Those that fit the codes' shape, unless the codes are the names of numbered blocks."""
    patterns = _patterns_by_shape(codes, certain)
    split = splitter(patterns)
    parts = [each for each in map(split, codes) if "bay" in each]
    if not parts or not all(each["block"].rstrip("-_ ").isalpha() for each in parts):
        return patterns
    # Where a block has only letters, the pattern may have taken its number for a bay. Bays start at 1.
    has_bay_0 = not _mostly(int(each["bay"]) > 0 for each in parts)
    numbered = list(filter(None, map(_NUMBERED_BLOCK.fullmatch, codes)))
    if len(numbered) < _MOSTLY * len(codes):
        return [] if has_bay_0 else patterns
    one_point = len({match["point"] for match in numbered}) == 1
    one_block = len({each["block"] for each in parts}) == 1
    is_short = all(len(match["number"]) <= 3 for match in numbered)
    if not (has_bay_0 or (is_short and (one_point or one_block))):
        return patterns
    has_several_points = len({match["block"] for match in numbered}) < len(numbered)
    return ["{block}" + numbered[0]["separator"] + "*"] if has_several_points else []


def _patterns_by_shape(codes: list[str], certain: bool) -> list[str]:
    split = [_SEPARATOR.split(code) for code in codes]
    separated = [each for each in split if len(each) >= 5 and not _BAY_WITH_ROW.fullmatch("".join(each))]
    if 2 * len(separated) > len(codes):
        return _separated(separated, certain)
    halves = list(filter(None, map(_BAY_WITH_ROW.fullmatch, codes)))
    if 2 * len(halves) > len(codes) and (certain or len(codes) > 2):
        shapes = Counter(
            f"{{block}}{each[1]}{{bay:{len(each[2])}}}{'?' if each[3].isalpha() else '##'}{each[4]}*"
            for each in halves
        )
        return [shape for shape, _ in shapes.most_common(3)]
    tiered = [pieces[0] for pieces in split if len(pieces) == 3 and pieces[1] == "."]
    tiered = [body for body in tiered if re.search(r".\d\d[\dA-Za-z]$", body)]
    if tiered and (certain or 2 * len(tiered) > len(codes)) and (found := _packed(tiered, ".*", certain)):
        return found
    whole = [code for code in codes if re.fullmatch(r"[^\W_]+\d\d[\dA-Za-z]\d\d?", code) and len(code) > 5]
    if 2 * len(whole) > len(codes):
        tier = 2 if _mostly(code[-2] == "0" for code in whole) else 1
        if found := _packed([code[:-tier] for code in whole], "#" * tier, certain):
            return found
    separators = Counter(pieces[1] for pieces in split if len(pieces) == 3 and pieces[2].isdecimal())
    if certain and 2 * separators.total() > len(codes):
        separator = separators.most_common(1)[0][0]
        stems = {pieces[0] for pieces in split}
        if len(stems) > 1 and 2 * len(stems) <= len(codes):
            return ["{block}" + separator + "*"]
    return []


def _separated(codes: list[list[str]], certain: bool) -> list[str]:
    """Block, bay, row and perhaps tier, with separators between them. The block may hold separators too."""
    tails = Counter(
        "".join(pieces[1::2][-3:]) for pieces in codes if pieces[-min(5, len(pieces) - 2)].isdecimal()
    )
    if not tails or not (certain or len(codes) > 2):
        return []
    # The longest first, as a shorter one would fit its codes too.
    shapes = sorted((separators for separators, _ in tails.most_common(3)), key=len, reverse=True)
    return [
        "{block}" + separators[0] + "{bay}" + "".join(separator + "*" for separator in separators[1:])
        for separators in shapes
    ]


def _packed(bodies: list[str], tail: str, certain: bool) -> list[str]:
    """Block, bay and row with nothing between them. Blocks differ in length, so count from the right."""
    patterns = []
    for lettered in (False, True):
        group = [body for body in bodies if body[-1].isalpha() == lettered]
        if not group:
            continue
        # A block has under 30 rows and under 200 bays, which shows in their first digits.
        if lettered:
            row = "?"
        else:
            row = "##" if _mostly(bool(re.search(r".\d\d[012]\d$", body)) for body in group) else "#"
        firsts = [body[: -len(row)][-3:-2] if len(body) > len(row) + 3 else "" for body in group]
        three = all(first in ("0", "1") for first in firsts) and 2 * firsts.count("0") > len(firsts)
        patterns.append(f"{{block}}{{bay:{3 if three else 2}}}{row}{tail}")
    split = splitter([pattern.removesuffix(tail) for pattern in patterns])
    parts = [split(body) for body in bodies]
    varied = len({part.get("bay") for part in parts}) > 1
    return patterns if certain or (varied and _mostly(map(bool, parts))) else []


def _mostly(truths: Iterable[bool]) -> bool:
    counts = Counter(truths)
    return counts[True] >= _MOSTLY * counts.total()
