site_name: jaxcop
site_description: Rank-based inference on copulas, in JAX
theme:
  name: readthedocs
  highlightjs: false
validation:
  omitted_files: warn
  anchors: warn
markdown_extensions:
  - md_in_html
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_options: { warnings: false }
            docstring_section_style: list
            filters: ["!^_"]
            merge_init_into_class: true
            show_bases: false
            show_root_heading: true
            show_source: false
            heading_level: 3
nav:
  - index.md
  - tutorial.md
  - Guide:
      - command.md
      - fitting-and-testing.md
      - choosing-a-test.md
      - ties.md
      - time-series.md
      - intervals.md
      - shape.md
      - distance.md
      - families.md
      - own-family.md
      - plots.md
      - coming-from-r.md
  - Research:
      - jax.md
      - kernel-estimators.md
      - studies.md
      - devices.md
  - Reference:
      - api.md
      - methods.md
      - formats.md
      - validation.md
      - performance.md
      - architecture.md
