"""Markdown tables, as the validation runs and benchmarks print them for the docs."""


def print_table(title, columns, rows):
    print(f"\n{title}\n")
    for cells in (columns, ["---"] * len(columns), *rows):
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def percent(share):
    return f"{100 * share:.1f}"
