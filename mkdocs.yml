# scripts/docs builds this site. It loads nothing from the network.
site_name: isalsr-fast
site_description: Canonical strings, keys and scores for symbolic-regression expressions
strict: true
use_directory_urls: false # so that the pages also open as files

# A page of docs/ that is missing here fails the build, and tests/test_docs.py.
# scripts/site/hooks.py adds the pages of docstrings.
nav:
  - Start:
      - Home: index.md
      - quickstart.md
      - data-model.md
      - glossary.md
  - Library:
      - Formulas: formulas.md
      - Keys: keys.md
      - Simplifying: simplify.md
      - Strings: strings.md
      - Values: values.md
      - Export: export.md
      - Distances and pictures: distances.md
  - Searching:
      - Finding a formula: search.md
      - Loops: loops.md
      - One at a time: workspace.md
      - gplearn: gplearn.md
      - problems.md
  - Files:
      - command-line.md
      - files.md
      - Dask: dask.md
      - formats.md
  - Background:
      - performance.md
      - compiling.md
      - algorithms.md
      - architecture.md
      - paper.md
      - reference.md
  - API: api.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections]
extra_css: [site.css]

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

hooks: [scripts/site/hooks.py]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            extensions: [scripts/site/choices.py]
            filters: public
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
