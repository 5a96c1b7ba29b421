# `make docs` builds the manual into site/. It needs no network, neither to build nor to read.
site_name: terminal-env
site_description: Yard-truck dispatching in a container terminal, as a Gymnasium environment

strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Tutorials:
      - tutorial-training.md
      - tutorial-assess.md
  - How-to guides:
      - learning.md
      - recipes.md
      - training.md
      - own-terminal.md
      - assess.md
      - own-rules.md
      - dispatcher.md
      - suite.md
  - Reference:
      - tables.md
      - environment.md
      - features.md
      - scenarios.md
      - files.md
      - state.md
      - commands.md
      - api.md
      - glossary.md
      - older-ways.md
  - Explanation:
      - model.md
      - real-terminals.md
      - baselines.md
      - results.md
      - performance.md
      - reproduction.md
      - architecture.md

theme:
  name: material
  font: false
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
    - search.highlight
    - toc.follow

extra_css: [assets/site.css]
extra:
  polyfills: [assets/iframe-worker.js]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

hooks:
  - scripts/site/source_pages.py

plugins:
  - offline # the pages and the search also work from the disk
  - search:
      separator: '[\s\-,:()\[\]="/]+|\.(?!\d)' # so that "compare" finds baselines.compare
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [scripts/site/docstrings.py]
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            inherited_members: [reset, step, action_masks, state, schedule, snapshot, restore, render, close]
            line_length: 80
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false
