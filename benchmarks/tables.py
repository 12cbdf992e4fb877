"""Markdown tables, a row at a time, so that a long benchmark shows what it has."""


def print_header(titles):
    print_row(titles)
    print("|---" * len(titles) + "|")


def print_row(cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)
