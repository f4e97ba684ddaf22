# `mkdocs serve` shows the manual, and `.ci/run docs` builds it strictly into build/manual.
site_name: ucbench
site_description: A benchmark for primal heuristics in unit commitment
site_dir: build/manual
use_directory_urls: false # so that the site also opens from the disk
hooks: [scripts/manual.py] # adds the pages that are not in docs/
watch: [README.md, CHANGELOG.md, CONTRIBUTING.md, examples, ucbench]

theme:
  name: material
  font: false # so that no page needs the network
  features: [content.code.copy, navigation.footer, navigation.sections]
  palette:
    - { media: "(prefers-color-scheme: light)", scheme: default, primary: blue grey }
    - { media: "(prefers-color-scheme: dark)", scheme: slate, primary: blue grey }

extra_css: [manual.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            filters: ["!^_"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

validation:
  links: { anchors: warn, unrecognized_links: warn }
  nav: { omitted_files: warn }

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - How-to guides:
      - Write a heuristic: heuristics.md
      - Write a policy: operation.md
      - Use the search toolkit: search.md
      - Score, tune and race: experiments.md
      - Train a guide: learning.md
      - Train your own network: tensors.md
      - Train the paper's models: paper-models.md
      - Use and make datasets: datasets.md
      - Use your own data: own-data.md
      - Rank and compare: leaderboards.md
      - Run long evaluations: long-runs.md
      - Contribute: contributing.md
  - Reference:
      - Glossary: glossary.md
      - Commands: commands.md
      - Results and reports: results.md
      - Suites: suites.md
      - Baselines: baselines.md
      - The boards: boards.md
      - File formats: formats.md
      - Changelog: changelog.md
      - Gymnasium environments: environment.md
      - Python API:
          - ucbench: api/ucbench.md
          - ucbench.search: api/search.md
          - ucbench.learn: api/learn.md
          - ucbench.leaderboard: api/leaderboard.md
          - ucbench.env: api/env.md
  - Explanation:
      - The model and its bounds: model.md
      - The rules of operation: operation-rules.md
      - Grids: grids.md
      - Uncertainty: uncertainty.md
      - Storage: storage.md
      - The protocol: protocol.md
      - How a rank is earned: ranks.md
      - Reproducing the paper: reproduction.md
      - Performance: performance.md
      - Architecture: architecture.md
      - The master: master.md
      - The estimate: estimate.md
      - The planner: planner.md
