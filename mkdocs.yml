site_name: bayescr
site_description: Bayesian capture-recapture in Python
strict: true
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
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
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}
            docstring_section_style: list
            extensions: [docs/site_hooks.py:Equations]
            filters: ["!^_", "!^(recipe|record|sections|of)$"]
            show_root_heading: true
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
      - development.md
      - Reference: reference.md
