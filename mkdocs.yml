# `make docs` builds the manual into build/site.
site_name: Ratewise
site_dir: build/site
use_directory_urls: false  # so that the pages also work straight from the disk
strict: true
theme:
  name: readthedocs
  navigation_depth: 2
hooks: [docs/hooks.py]
exclude_docs: |
  *.py
  __pycache__/
not_in_nav: /repository/
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [client, service, gp_engine]
          options:
            # Types are in the signatures, and a docstring need not repeat an obvious argument.
            docstring_options: {warn_missing_types: false}
            filters: ["!^_"]
            heading_level: 1
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

# docs/hooks.py makes index.md and the Python reference, and lists any other page under Reference.
nav:
  - index.md
  - Guides:
      - install.md
      - integrating.md
      - libraries.md
      - learning-rates.md
      - programs.md
      - formulas.md
  - The service:
      - dashboard.md
      - operations.md
      - deploy.md
  - Reference:
      - api.md
      - http.md
      - controllers.md
      - gp.md
      - push.md
      - minimize.md
      - glossary.md
  - Python: []
  - Measurements:
      - optimizers.md
      - results.md
      - bbob.md
      - bench.md
  - Development:
      - architecture.md
      - engine.md
