site_name: cohortcast
site_description: Forecast thousands of related time series by grouping them into cohorts
site_dir: build/site
strict: true
use_directory_urls: false  # So that the built pages open from a folder too.
exclude_docs: "*.jsonl\n*.json"
not_in_nav: papers/*-tables.md  # Each paper links its own.

theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
extra_css: [tables.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - tables
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warnings: false}
            filters: ["!^_", "!^name$"]
            heading_level: 3
            show_bases: false
            show_root_heading: false
            show_root_toc_entry: false
            show_source: false

nav:
  - index.md
  - Tutorials: [tutorials/forecaster.md, tutorials/researcher.md]
  - Forecasting: [usage.md, input.md, auto.md, tiny.md, covariates.md, chronos.md, choosing.md, report.md, scale.md]
  - Results: [atlas.md, comparison.md, scoreboard.md, performance.md]
  - Papers:
      - papers/cluster-and-conquer.md
      - papers/cpagm.md
      - papers/wishart.md
      - papers/deepglo.md
      - papers/mixseq.md
      - papers/verdicts.md
  - Experiments: [experiments.md, data.md, plugins.md]
  - Reference: [api/cohortcast.md, api/forecast.md, api/cluster.md, api/other.md, glossary.md, architecture.md]
