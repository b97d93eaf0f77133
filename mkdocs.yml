site_name: bayescr
site_description: Bayesian capture-recapture in Python
strict: true
use_directory_urls: false
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, toc.integrate]
extra_css: [manual.css]
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - attr_list
  - toc: {permalink: true}
hooks: [docs/site_hooks.py]
exclude_docs: |
  *.py
  __pycache__/
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}
            docstring_section_style: list
            extensions: [docs/site_hooks.py:Docstrings]
            filters: ["!^_", "!^(recipe|record|sections|of)$"]
            show_root_heading: true
            merge_init_into_class: true
            show_source: false
            show_bases: false
nav:
  - Home: index.md
  - Start:
      - tutorial.md
      - which-model.md
      - from-mark.md
      - from-jags.md
      - data.md
  - Models:
      - models.md
      - models/closed.md
      - models/logistic.md
      - models/removal.md
      - models/tag-loss.md
      - models/open.md
      - models/survival.md
      - models/robust.md
      - models/multistate.md
      - models/recoveries.md
      - models/known-fate.md
      - models/spatial.md
      - models/random-effects.md
      - language.md
      - averages.md
      - classical.md
  - Working with a fit:
      - results.md
      - plots.md
      - priors.md
      - workflow.md
      - pymc.md
      - saving.md
      - simulation.md
      - command-line.md
      - analysis-files.md
  - Behind the results:
      - method.md
      - calibration.md
      - performance.md
      - upgrading.md
      - development.md
      - Reference: reference.md
