"""A table read by the names of its columns, with an account of every row."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence

from terminal_env.errors import InputError, Problems, counted, listed, unknown
from terminal_env.spreadsheets.cells import cell_at, header_places, plain, uncounted
from terminal_env.spreadsheets.numbers import NumberReader, only_numbers
from terminal_env.spreadsheets.patterns import chooser, splitter
from terminal_env.spreadsheets.reading import Reading, Tally
from terminal_env.spreadsheets.sources import Column, Filter, Source
from terminal_env.spreadsheets.stamps import duration_s
from terminal_env.spreadsheets.tables import COMPLETE, hidden_hint, read_table
from terminal_env.spreadsheets.totals import is_total, is_total_row
from terminal_env.spreadsheets.units import METRES, SECONDS, named_unit, units_of

Needs = Callable[[Collection[str]], list[str]]  # from the fields that a file has, to those that it lacks

_MOST_REASONS = 12  # for rows that a filter leaves out


class Records:
    """The rows of a file. Faults in single cells go to the reading's problems; a bad header raises.

    `fields` are looked for under their own names, unless the source names a column or a value for them.
    """

    def __init__(
        self,
        source: Source,
        noun: str,
        fields: Sequence[str],
        reading: Reading,
        needs: Needs | None = None,  # by default, the file needs all the fields
        bare: Sequence[str] = (),  # what the columns mean in a file of nothing but numbers
    ) -> None:
        self.source, self.reading = source, reading
        needs = needs or (lambda found: [name for name in fields if name not in found])
        self._fixed = {name: value for name, value in source.fixed.items() if value}  # empty: not read
        self.columns = {name: Column((name,)) for name in fields if name not in source.fixed}
        self.columns.update(source.columns)
        reading.words.update(str(header) for column in source.columns.values() for header in column.headers)
        self.table = table = read_table(source.file, source.encoding, self._header_score(needs), reading)
        first_rows = [cells for _, cells in table.sheet.rows[:3]]
        if bare and not source.columns and all(only_numbers(cells, len(bare)) for cells in first_rows):
            self.columns = {name: Column((number,)) for number, name in enumerate(bare, start=1)}
        if any(isinstance(header, int) for column in self.columns.values() for header in column.headers):
            self.table = table = table.without_header()
        self.tally = Tally(table.label, noun, len(table.rows))
        self._faults = Problems()
        found = {name: self._field_places(name) for name in self.columns}
        self.places = {name: places for name, places in found.items() if places}
        for name in needs([*self.places, *self._fixed, *source.columns]):
            self._lacks(name, f'name its header under [columns], as {name} = "..."')
        self._keep, self._drop = ([self._test(each) for each in key] for key in (source.keep, source.drop))
        if not table.rows:
            self._faults.add(f"{table.label}: there are no rows below the header; add some")
        self._faults.raise_if_any()
        self.units = {name: unit for name in self.places if (unit := self._unit(name))}
        numeric = [place for name, places in self.places.items() if units_of(name) for place in places]
        cells = (cell_at(row, place) for _, row in table.rows for place in numeric)
        self._number = NumberReader(cells, table.delimiter)
        self.cells: list[str] = []  # all of the row at hand
        self._doubtful: set[str] = set()
        self.unknown_words: set[tuple[str, str]] = set()
        self._meanings: dict[tuple[str, str], str | None] = {}

    def _header_score(self, needs: Needs) -> Callable[[list[str]], int]:
        wanted = {
            name: {plain(uncounted(str(each))) for each in column.headers}
            for name, column in self.columns.items()
        }

        def header_score(cells: list[str]) -> int:
            present = {plain(each) for cell in cells for each in (cell, uncounted(cell))}
            found = [name for name, headers in wanted.items() if headers <= present]
            is_complete = found and not needs([*found, *self._fixed])
            return len(found) + (COMPLETE if is_complete else 0)

        return header_score

    def _field_places(self, name: str) -> list[int]:
        cure = f'name its header under [columns], as {name} = "..."' if name in self.source.columns else ""
        return [place for header in self.columns[name].headers for place in self._places(header, cure)]

    def _places(self, header: str | int, cure: str) -> list[int]:
        """With no cure, the column may be missing."""
        cells = self.table.header
        if isinstance(header, int) or (not self.table.header_number and header.isdecimal()):
            places = [int(header) - 1] if 0 < int(header) <= len(cells) else []
        else:
            places = header_places(cells, header, exact_first=bool(cure) or not plain(header))
        if len(places) > 1:
            self._faults.add(
                f"{self.table.where(self.table.header_number)}: {len(places)} columns are headed {header!r}; "
                f'rename or remove all but one, or name one as "{header}#1" or "{header}#2"'
            )
        elif not places and cure:
            self._lacks(header, cure)
        return places

    def _lacks(self, header: str | int, cure: str) -> None:
        table = self.table
        found = listed((repr(cell[:40]) for cell in table.header if cell), 12) or f"its {len(table.header)}"
        self._faults.add(
            f"{table.where(table.header_number or 1)}: no column {header!r} among {found}; "
            f"{cure}{hidden_hint(table.label, self.reading)}"
        )

    def _test(self, rule: Filter) -> list[tuple[int, Callable[[str], str | None]]]:
        return [
            (place, chooser(dict.fromkeys(words, "fits")))
            for header, words in rule.items()
            for place in self._places(header, "correct it under keep or drop")
        ]

    def _unit(self, name: str) -> str | None:
        return self.columns[name].unit or named_unit(self.table.header[self.places[name][0]], units_of(name))

    def has(self, name: str) -> bool:
        return name in self.places or name in self._fixed

    def forget(self, *names: str) -> None:
        """Leave columns unread that were found under their own names only."""
        for name in names:
            if name not in self.source.columns:
                self.places.pop(name, None)

    def __iter__(self) -> Iterator[tuple[int, dict[str, str]]]:
        """Each row that passes the filters: its number, and its cells by field."""
        table, width = self.table, len(self.table.header)
        used = [place for places in self.places.values() for place in places]
        headers = [table.header[place] for place in used]
        tested = [place for rule in (*self._keep, *self._drop) for place, _ in rule]
        readers = [(name, self._reader(name)) for name in self.places]
        above = {at: "" for name in self.places if self.columns[name].fill_down for at in self.places[name]}
        lone_column = table.delimiter == "," and width == 1
        for number, cells in table.rows:
            if lone_column and re.fullmatch(r"\d+,\d+", ",".join(cells)):
                cells = [",".join(cells)]  # it has no delimiter, so this is a decimal comma
            if table.delimiter and any(cells[width:]):
                self.fault(
                    number,
                    f"{len(cells)} cells under {width} headers, ending in {cells[-1]!r}; "
                    f"put quotes round any cell that holds {table.delimiter!r}",
                )
                continue
            cells = cells + [""] * (width - len(cells))
            taken = [cells[place] for place in used]
            if taken == headers and table.header_number:
                self.leave_out(number, "a repeated header", doubtful=False)
                continue
            if above and not is_total_row(cells, width):
                for place in above:
                    cells[place] = above[place] = cells[place] or above[place]
            if tested:
                table.refuse_unsaved([cells[place] for place in tested])
                if reason := self._filtered(cells):
                    self.leave_out(number, reason, doubtful=False)
                    continue
            table.refuse_unsaved(taken)
            if not any(taken):
                self.leave_out(number, "empty in all the columns that are read")
                continue
            self.cells, record = cells, dict(self._fixed)
            for name, read in readers:
                record[name] = read(cells, record)
            yield number, record

    def _reader(self, name: str) -> Callable[[list[str], dict[str, str]], str]:
        """The other parts of a code go into the record, as `from.bay` and the like."""
        column, places = self.columns[name], self.places[name]
        if len(places) == 1 and not column.words and not column.patterns:
            return lambda cells, _: cells[places[0]]
        choose, split = chooser(column.words), splitter(column.patterns)

        def read(cells: list[str], record: dict[str, str]) -> str:
            values = []
            for place in places:
                cell = cells[place]
                parts = split(cell)
                for part, text in parts.items():
                    record.setdefault(f"{name}.{part}", text)
                cell = parts.get("block", parts.get(name.rpartition("_")[2], cell))
                meaning = choose(cell) if column.words else None
                values.append(cell if meaning is None else meaning)
            if len(values) == 1:
                return values[0]
            return "|".join(values) if name == "yard_crane" else " ".join(values).strip()

        return read

    def _filtered(self, cells: list[str]) -> str | None:
        """Why keep or drop leaves a row out, if it does."""
        dropping = (rule for rule in self._drop if all(fits(cells[place]) for place, fits in rule))
        deciding_columns = [place for place, _ in next(dropping, [])]
        failed = [[place for place, fits in rule if not fits(cells[place])] for rule in self._keep]
        if failed and all(failed):
            deciding_columns = failed[0][:1]
        if not deciding_columns:
            return None
        names = [repr(self.table.header[place] or place + 1) for place in deciding_columns]
        reason = " and ".join(
            f"{name} is {repr(cells[place]) if cells[place] else 'empty'}"
            for name, place in zip(names, deciding_columns, strict=True)
        )
        many = len(self.tally.left_out) >= _MOST_REASONS and reason not in self.tally.left_out
        return f"{names[0]} has other values that keep or drop leaves out" if many else reason

    def is_footer(self) -> bool:
        """Whether the row at hand is a total or a remark. Ask only of a row that is no good otherwise."""
        filled = [cell for cell in self.cells if cell]
        return is_total(filled[0]) or (len(filled) == 1 and " " in filled[0] and len(self.cells) > 2)

    def leave_out(self, row: int, reason: str, doubtful: bool = True) -> None:
        """A reason is doubtful, and warned of, unless the user asked for it."""
        self.tally.left_out[reason].append(row)
        if doubtful:
            self._doubtful.add(reason)

    def fault(self, row: int, words: str) -> None:
        self.reading.problems.add(f"{self.table.where(row)}: {words}")

    def number(self, row: int, name: str, cell: str | None) -> float | None:
        """In seconds or metres. Degrees stay as they are."""
        if not cell:
            return None
        # With one colon, 1:50 may be minutes or hours.
        if cell.count(":") == 2 and units_of(name) is SECONDS and (seconds := duration_s(cell)) is not None:
            return seconds
        unit = self.units.get(name, "")
        try:
            return self._number(cell) * SECONDS.get(unit, METRES.get(unit, 1.0))
        except ValueError as error:
            self.fault(row, f"{name} {cell!r} {error}")
            return None

    def meaning(self, name: str, cell: str, meanings: Mapping[str, str]) -> str | None:
        if (name, cell) not in self._meanings:
            self._meanings[name, cell] = meanings.get(plain(cell))
        return self._meanings[name, cell]

    def refuse_word(self, row: int, name: str, cell: str, meanings: Mapping[str, str]) -> None:
        """Once for each value."""
        if (name, cell) in self.unknown_words:
            return
        self.unknown_words.add((name, cell))
        ours = list(dict.fromkeys(meanings.values()))
        fault = unknown(name, cell, ours) if cell else f"the {name} is empty; choose from {', '.join(ours)}"
        if name in self.places and not fault.endswith("?"):
            header = self.table.header[self.places[name][0]]
            fault += (
                f'. Say what it means under [columns], as {name} = {{ header = "{header}", '
                f'words = {{ "{cell}" = "..." }} }}, or leave its rows out, as '
                f'{self.tally.noun}s = {{ file = "...", drop = {{ "{header}" = ["{cell}"] }} }}'
            )
        self.fault(row, fault)

    def finish(self, used: int) -> None:
        """Enter in the reading which columns and rows were used, and which were not."""
        table, tally, reading = self.table, self.tally, self.reading
        tally.used = used
        reading.tallies.append(tally)
        for reason in tally.left_out:
            if reason in self._doubtful:
                reading.warn(f"{table.label}: {tally.why(reason)}")
        taken = [
            f"{name} = {' + '.join(repr(table.header[place] or place + 1) for place in places)}"
            + (f" in {self.units[name]}" if self.units.get(name, "s") not in ("s", "m") else "")
            for name, places in self.places.items()
        ] + [f"{name} is {value!r}" for name, value in self._fixed.items()]
        read = {place for places in self.places.values() for place in places}
        ignored = [repr(cell) for place, cell in enumerate(table.header) if cell and place not in read]
        header = f"header in row {table.header_number}" if table.header_number else "no header"
        reading.notes.append(
            f"{table.label} ({table.sheet.form}; {header}): {counted(tally.rows, 'row')}; "
            f"columns {', '.join(taken)}" + (f"; ignored {listed(ignored, 30)}" if ignored else "")
        )

    def refuse_empty(self) -> InputError:
        return InputError("; ".join(line.strip() for line in self.tally.lines()) + "; no row is left to use")
