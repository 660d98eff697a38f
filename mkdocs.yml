site_name: sbfa
site_description: Sparse Bayesian factor analysis when the number of factors is unknown
site_dir: build/manual
strict: true
use_directory_urls: false
hooks: [docs/site/hooks.py]
extra_css: [site/manual.css]
exclude_docs: |
  *.py
  __pycache__/

# With `strict`, each of these fails the build.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # The theme would fetch its fonts from the network.
  features: [navigation.sections, navigation.footer, content.code.copy]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/site/properties.py]
            docstring_style: numpy
            docstring_section_style: list
            heading_level: 3
            inherited_members: true
            members_order: alphabetical
            filters: ["!^_"]
            merge_init_into_class: true
            separate_signature: true
            line_length: 84
            show_bases: false
            show_labels: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

markdown_extensions:
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}

nav:
  - Overview: index.md
  - Guide:
      - start.md
      - tutorial-questionnaire.md
      - tutorial-returns.md
      - results.md
      - choosing.md
      - coming-from.md
  - Look-up:
      - data.md
      - files.md
      - screening.md
      - observations.md
      - series.md
      - priors.md
      - running.md
      - convergence.md
      - reporting.md
      - command-line.md
      - api.md
      - file-format.md
      - changelog.md
  - Method:
      - model.md
      - levels.md
      - mixing.md
  - Evidence:
      - structure.md
      - agreement.md
      - performance.md
      - validation.md
      - paper-study.md
  - Development:
      - contributing.md
      - architecture.md
      - packaging.md
