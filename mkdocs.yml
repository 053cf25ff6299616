site_name: mlcseg
theme:
  name: readthedocs
  highlightjs: false
use_directory_urls: false
exclude_docs: |
  refresh.py
  __pycache__/
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., solvers]
          options:
            preload_modules: [mlcseg_models, mlcseg_solvers]
            filters: ["!^_"]
            inherited_members: true
            merge_init_into_class: true
            show_source: false
            show_root_toc_entry: false
nav:
  - index.md
  - Problems:
      - beam-on-time.md
      - tongue-and-groove.md
      - segments.md
      - segments-under-rules.md
      - setup-time.md
      - tolerance.md
      - closest.md
      - large-segments.md
      - penumbra.md
      - mixes.md
      - two-directions.md
  - A machine's own terms:
      - segment-budget.md
      - least-weight.md
      - delivery-time.md
      - sliding-window.md
      - seconds.md
  - Use:
      - commands.md
      - solvers.md
      - files.md
      - tables.md
      - dicom.md
      - pictures.md
      - studies.md
      - suites.md
      - instances.md
      - extending.md
      - general-methods.md
  - Reference:
      - methods.md
      - papers.md
      - limits.md
      - benchmarks.md
      - api.md
