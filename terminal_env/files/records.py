"""A table read by the names of its columns."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from terminal_env.errors import Problems, unknown
from terminal_env.files.numbers import NumberReader
from terminal_env.files.tables import plain, read_table

Columns = Mapping[str, Sequence[str]]  # our names for columns, to the user's own headers


class Records:
    """The rows of a file. Faults in single cells go to `problems`; a bad header raises."""

    def __init__(
        self,
        name: str,
        required: Sequence[str],
        optional: Sequence[str],
        columns: Columns,
        most_rows: int,
        problems: Problems,
        expected: Collection[str] = (),
    ) -> None:
        headers = {field: columns.get(field, [field]) for field in (*required, *optional)}
        typed = [header for names in headers.values() for header in names]
        wanted = set(map(plain, typed))
        self.table = table = read_table(
            name, lambda cells: len(wanted & set(map(plain, cells))), most_rows, [*typed, *expected]
        )
        self.places: dict[str, list[int]] = {field: [] for field in headers}
        self._problems, faults, where = problems, Problems(), table.where(table.header_number)
        for field, names in headers.items():
            for header in names:
                places = [place for place, cell in enumerate(table.header) if plain(cell) == plain(header)]
                self.places[field] += places
                if len(places) > 1:
                    faults.add(
                        f"{where}: {len(places)} columns are headed {header!r}; rename or remove all but one"
                    )
                elif not places and (field in required or field in columns):
                    found = ", ".join(repr(cell[:40]) for cell in table.header[:12] if cell)
                    faults.add(
                        f"{where}: no column {header!r} among {found}; name its header under [columns], "
                        f'as {field} = "..."'
                    )
        if not table.rows:
            faults.add(f"{name}: there are no rows below the header; add some")
        faults.raise_if_any()
        numeric = [
            place for field, places in self.places.items() if field.endswith(("_s", "_m")) for place in places
        ]
        cells = (row[place] for _, row in table.rows for place in numeric if place < len(row))
        self._number = NumberReader(cells, table.delimiter)

    def __iter__(self) -> Iterator[tuple[int, dict[str, str]]]:
        """Each row's number and cells. Several columns for one field are joined with |."""
        table, width = self.table, len(self.table.header)
        for number, cells in table.rows:
            if table.delimiter and any(cells[width:]):
                self._problems.add(
                    f"{table.where(number)}: {len(cells)} cells under {width} headers, "
                    f"ending in {cells[-1]!r}; "
                    f"put quotes round any cell that holds {table.delimiter!r}"
                )
                continue
            cells = cells + [""] * (width - len(cells))
            yield (
                number,
                {
                    field: cells[places[0]]
                    if len(places) == 1
                    else "|".join(cells[place] for place in places)
                    for field, places in self.places.items()
                },
            )

    def number(self, row: int, field: str, cell: str) -> float | None:
        try:
            return self._number(cell) if cell else None
        except ValueError as error:
            self._problems.add(f"{self.table.where(row)}: {field} {cell!r} {error}")
            return None

    def keyword(self, row: int, field: str, cell: str, meanings: Mapping[str, str]) -> str | None:
        if (meaning := meanings.get(cell) or meanings.get(plain(cell))) is None:
            fault = (
                unknown(field, cell, meanings)
                if cell
                else f"the {field} is empty; write one of {', '.join(meanings)}"
            )
            self._problems.add(f"{self.table.where(row)}: {fault}")
        return meaning

    def describe(self) -> str:
        """Which columns were used, and which were not."""
        header, table = self.table.header, self.table
        used = [
            f"{field} = {' + '.join(repr(header[place]) for place in places)}"
            for field, places in self.places.items()
            if places
        ]
        taken = {place for places in self.places.values() for place in places}
        ignored = [repr(cell) for place, cell in enumerate(header) if cell and place not in taken]
        line = f"{table.label} ({table.form}; header in row {table.header_number}): "
        line += f"{len(table.rows):,} rows; columns {', '.join(used)}"
        return line + (f"; ignored {', '.join(ignored)}" if ignored else "")
