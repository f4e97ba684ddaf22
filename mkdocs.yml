# `mkdocs serve` shows the manual, and `.ci/run docs` builds it strictly into build/manual.
site_name: ucbench
site_description: A benchmark for heuristics and policies in unit commitment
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
  - Guides:
      - Write a heuristic: heuristics.md
      - Write a policy: operation.md
      - Run experiments: experiments.md
      - Learning: learning.md
      - Reinforcement learning: environment.md
      - Use your own data: own-data.md
      - Leaderboards: leaderboards.md
  - Reference:
      - The model: model.md
      - Suites: suites.md
      - Baselines: baselines.md
      - The boards: boards.md
      - Reproducing the paper: reproduction.md
      - Performance: performance.md
      - Glossary: glossary.md
      - Changelog: changelog.md
  - Python API:
      - ucbench: api/ucbench.md
      - ucbench.search: api/search.md
      - ucbench.learn: api/learn.md
      - ucbench.leaderboard: api/leaderboard.md
      - ucbench.env: api/env.md
  - For contributors:
      - Contributing: contributing.md
      - Architecture: architecture.md
