"""`python -m benchmarks [TOPIC ...]`: prints each topic's findings and writes them to results/."""

import argparse
import sys
from dataclasses import astuple
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules

import pandas as pd

from cohortcast._runtime.errors import unknown
from cohortcast._runtime.files import write_text
from cohortcast.report.experiment.exhibits import Table
from cohortcast.report.experiment.markdown import to_markdown
from cohortcast.report.experiment.terminal import print_tables

COLUMNS = ["work", "measure", "ours", "peer", "goal", "met"]


def main() -> int:
    found = [module.name for module in iter_modules([str(Path(__file__).parent)])]
    topics = [name for name in found if name not in ("__main__", "measure")]
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("topics", nargs="*", metavar="TOPIC", help=", ".join(topics))
    chosen = parser.parse_args().topics or topics
    for topic in (topic for topic in chosen if topic not in topics):
        parser.error(str(unknown("topic", topic, topics)))
    for topic in chosen:
        module, rows = import_module(f"benchmarks.{topic}"), []
        for finding in module.run():
            print(f"{topic}: {finding.work}: {finding.measure}", file=sys.stderr, flush=True)
            rows.append(astuple(finding))
        table = Table(
            topic, str(module.__doc__).splitlines()[0], pd.DataFrame(rows, columns=COLUMNS)
        )
        print_tables(topic, [table])
        write_text(f"results/benchmarks/{topic}.md", to_markdown(table))
    return 0


if __name__ == "__main__":
    sys.exit(main())
