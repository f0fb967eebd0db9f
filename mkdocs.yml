site_name: jaxcop
site_description: Rank-based inference on copulas, in JAX
theme:
  name: readthedocs
  highlightjs: false
validation:
  omitted_files: warn
  anchors: warn
exclude_docs: hooks/
markdown_extensions:
  - md_in_html
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [docs/hooks/live_docstrings.py]
            docstring_options:
              returns_multiple_items: false
              returns_named_value: false
              warn_missing_types: false # mypy checks the annotations
            docstring_section_style: list
            filters: ["!^_"]
            merge_init_into_class: true
            show_bases: false
            show_root_heading: true
            show_source: false
            heading_level: 3
nav:
  - index.md
  - Tutorial:
      - tutorial.md
      - case-flood.md
      - case-claims.md
      - case-portfolio.md
  - How to:
      - samples.md
      - fitting-and-testing.md
      - choosing-a-model.md
      - vines.md
      - intervals.md
      - joint.md
      - tails.md
      - ties.md
      - time-series.md
      - varying.md
      - shape.md
      - plots.md
      - extending.md
      - jax.md
      - training.md
      - studies.md
      - devices.md
      - coming-from-r.md
      - troubleshooting.md
  - Explanation:
      - concepts.md
      - choosing-a-test.md
      - kernel-estimators.md
      - methods.md
      - validation.md
      - papers.md
      - performance.md
      - architecture.md
  - Reference:
      - glossary.md
      - families.md
      - data.md
      - command.md
      - api.md
      - formats.md
