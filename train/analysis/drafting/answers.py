"""What the user tells a draft, and what the draft tells the user."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Answers:
    """What the user says, where a file does not show it."""

    direction: str | None = None
    trucks: int | None = None
    columns: dict[str, str] = field(default_factory=dict)  # headers, by field
    words: dict[str, str] = field(default_factory=dict)  # directions, by the terminal's word
    encoding: str | None = None
    dates: str | None = None
    slot: str | None = None  # the pattern of a slot code
    timezone: str | None = None  # of times that name none, such as Europe/Berlin
    not_trucks: tuple[str, ...] = ()  # placeholders in the column of trucks
    twins: bool = True  # whether the rows of a twin lift become one job
    drop_strays: bool = False  # whether to leave out the moves that are far from all others


@dataclass
class Remarks:
    """What the draft tells its user."""

    found: list[str] = field(default_factory=list)
    fitted: list[str] = field(default_factory=list)
    guessed: list[str] = field(default_factory=list)
    blind_spots: list[str] = field(default_factory=list)  # what the history cannot show
    left_out: list[str] = field(default_factory=list)
    questions: list[str] = field(default_factory=list)

    def extend(self, other: "Remarks") -> None:
        for name, lines in vars(other).items():
            getattr(self, name).extend(lines)
