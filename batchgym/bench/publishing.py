"""The files that are built from a folder's runs."""

from batchgym.bench.records.store import Store
from batchgym.bench.report import exports
from batchgym.bench.report.hardness import hardness
from batchgym.bench.report.page import render
from batchgym.bench.report.pictures import update_pictures
from batchgym.bench.results import Results, load_results
from batchgym.core.files import PathLike, write_text


def leaderboard(folder: PathLike, pictures: bool = True, pack: bool = False) -> Results:
    """Rebuild a results folder's page and exports from its runs.

    `pack` also compresses the runs, and drops those that no table asks for any more.
    """
    store = Store(folder)
    store.require_results()
    with store.writing():
        if pack:
            runs = store.runs()
            keys = (
                k for p in store.plans() for name in p.algorithms for case in p.cases for k in p.run_keys(name, case)
            )
            store.pack(runs[key] for key in set(keys) if key in runs)
        results = load_results(folder)
        publish(results, pictures)
    return results


def publish(results: Results, pictures: bool) -> None:
    update_pictures(results.folder, (target for table in results.tables for target in table.targets), pictures)
    for name, text in documents(results).items():
        write_text(results.folder / name, text)


def documents(results: Results) -> dict[str, str]:
    """The text of each file, by name."""
    markdown = results.to_markdown()
    if lines := hardness(results.tables):
        markdown += f"\n## How hard the tiers are\n\n{exports.markdown_table(lines)}"
    return {
        "index.html": render(results.folder, results.tables, results.runs, results.outdated),
        "runs.csv": exports.to_csv(results.to_dicts()),
        "scores.csv": results.to_csv(),
        "scores.md": markdown,
        "scores.tex": results.to_latex(),
    }
