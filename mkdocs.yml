site_name: mlcseg
site_description: Multileaf-collimator leaf sequencing with Pyomo models and exact algorithms
theme:
  name: material
  font: false  # the site loads nothing from other hosts
  icon:
    logo: material/format-align-center
  palette:
    primary: indigo
  features:
    - navigation.footer
    - navigation.sections
    - toc.follow
use_directory_urls: false
exclude_docs: |
  !/templates/
  /*.py
  /theme/hooks.py
  __pycache__/
hooks:
  - docs/theme/hooks.py
extra_css:
  - theme/manual.css
extra_javascript:
  - theme/fit.js
extra:
  polyfills:
    - theme/iframe-worker.js  # written by hooks.py
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
markdown_extensions:
  - toc:
      permalink: true
      toc_depth: 3
  - pymdownx.arithmatex:
      generic: true
      inline_syntax: [dollar]
      block_syntax: []
  - pymdownx.highlight:
      pygments_lang_class: true
  - pymdownx.superfences:
      custom_fences:
        - name: math
          class: arithmatex
          format: !!python/name:pymdownx.superfences.fence_div_format
plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [., solvers]
          options:
            preload_modules: [mlcseg_models, mlcseg_solvers]
            filters: ["!^_"]
            inherited_members: true
            merge_init_into_class: true
            docstring_section_style: list
            heading_level: 3
            members_order: source
            separate_signature: true
            line_length: 72
            show_root_heading: true
            show_root_full_path: false
            show_source: false
nav:
  - Start here:
      - Overview: index.md
      - Tutorial: tutorial.md
      - Choosing a problem: choosing.md
      - Glossary: glossary.md
      - The course: teaching.md
  - Deliver a map exactly:
      - beam-on-time.md
      - tongue-and-groove.md
      - two-directions.md
      - segments.md
      - segments-under-rules.md
      - setup-time.md
  - Deliver a nearby map:
      - tolerance.md
      - closest.md
      - large-segments.md
      - segment-budget.md
      - penumbra.md
  - Model a real machine:
      - mixes.md
      - least-weight.md
      - delivery-time.md
      - sliding-window.md
      - seconds.md
  - Run, read and write:
      - commands.md
      - solvers.md
      - waiting.md
      - files.md
      - tables.md
      - dicom.md
      - pictures.md
  - Compare and extend:
      - studies.md
      - suites.md
      - instances.md
      - extending.md
      - general-methods.md
  - Reference:
      - api.md
      - methods.md
      - papers.md
      - limits.md
      - benchmarks.md
