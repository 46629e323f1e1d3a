"""`primeq analyze`."""

from primeq_hpc.cli.options import Folder, Spinup


def analyze(folder: Folder, spinup_s: Spinup = None) -> None:
    """Print convergence, spectral peaks and non-Gaussianity, and save them as CSV."""
    from primeq_analysis.report.export import save_csv, text_rows
    from primeq_analysis.report.sections import SECTIONS
    from primeq_hpc.cli.opening import opened
    from primeq_hpc.cli.table import print_table

    with opened(folder, spinup_s) as (sweep, out, _):
        tables = {section: section.table(sweep) for section in SECTIONS if section.in_terminal}
        for section, table in tables.items():
            save_csv(table, out / section.file)

    for section, table in tables.items():
        brief = section.brief(sweep, table)
        if section.summarise:
            print("", *section.summarise(table), sep="\n")
        elif brief.empty:
            print(f"\n{section.title}\n{section.if_empty}")
        else:
            print(f"\n{section.title}")
            print_table(list(brief.columns), text_rows(brief), len(brief))
    print(f"saved in {out}: {', '.join(section.file for section in tables)}")
